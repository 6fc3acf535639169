"""The Prefect server that runs are recorded on: the configured one, or else a passing one on loopback."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import httpx
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, get_current_settings, temporary_settings

from ..schemas.faults import RunError

LOOPBACK = "127.0.0.1"
USUAL_PORT = 4200
START_SECONDS = 180
STOP_SECONDS = 20
# The server stops when its standard input closes, so not even a kill leaves it running.
SERVER = """
import sys, threading, uvicorn
from prefect.server.api.server import create_app
server = uvicorn.Server(uvicorn.Config(
    create_app(final=True), host=sys.argv[1], port=int(sys.argv[2]), log_level="error", timeout_graceful_shutdown=2
))
threading.Thread(target=lambda: (sys.stdin.read(), setattr(server, "should_exit", True)), daemon=True).start()
server.run()
"""


@contextmanager
def prefect_server(port: int | None = None, *, with_page: bool = False) -> Iterator[str]:
    """Yields the address of the server's page."""
    settings = get_current_settings()
    if settings.api.url:
        _require_answer(settings.api.url)
        try:
            yield settings.ui_url or settings.api.url.removesuffix("/api")
        except httpx.HTTPError as error:
            raise RunError(
                f"The Prefect server stopped answering: {_cause(error)}\n"
                "`valuary runs` shows what was published, and it is safe to give the same command again."
            ) from None
        return
    with (
        _local_server(port, settings.home, with_page=with_page) as page,
        temporary_settings({PREFECT_API_URL: f"{page}/api", PREFECT_UI_URL: page}),
    ):
        try:
            yield page
        finally:
            EventsWorker.drain_all(timeout=STOP_SECONDS)
            APILogWorker.drain_all(timeout=STOP_SECONDS)


def _require_answer(url: str) -> None:
    try:
        with get_client(sync_client=True, httpx_settings={"timeout": 10}) as client:
            error = client.api_healthcheck() or (client.read_flows(limit=1) and None)
    except Exception as refusal:
        error = refusal
    if error:
        shown = urlsplit(url)._replace(netloc=urlsplit(url).netloc.rpartition("@")[2]).geturl()  # without a password
        raise RunError(
            f"The configured Prefect server, {shown}, cannot be used: {_cause(error)}\n"
            "Nothing was run. Start the server, or correct PREFECT_API_URL or the Prefect profile; "
            "`valuary run --untracked` needs no server."
        )


def _cause(error: object) -> str:
    return str(error).partition("\n")[0] or "no answer"


@contextmanager
def _local_server(port: int | None, home: Path, *, with_page: bool) -> Iterator[str]:
    """It keeps its records in Prefect's home folder, where `prefect server start` finds them too."""
    port = _free_port(port, USUAL_PORT if with_page else 0)
    page, log = f"http://{LOOPBACK}:{port}", home / "valuary-server.log"
    environment = {"PREFECT_UI_STATIC_DIRECTORY": str(home / "ui")} | os.environ
    environment |= {"PREFECT_HOME": str(home), "PREFECT_API_URL": f"{page}/api", "PREFECT_UI_ENABLED": str(with_page)}
    home.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as output:
        # In a session of its own, it outlives a Ctrl-C long enough to record how the runs ended.
        server = subprocess.Popen(
            [sys.executable, "-P", "-c", SERVER, LOOPBACK, str(port)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=environment,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + START_SECONDS
        while not _answers(f"{page}/api/health"):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RunError(f"The local Prefect server did not start; its log is {log}")
            time.sleep(0.1)
        yield page
    finally:
        with suppress(subprocess.TimeoutExpired):
            server.communicate(timeout=STOP_SECONDS)
        server.kill()
        server.wait()


def _answers(url: str) -> bool:
    try:
        return httpx.get(url, trust_env=False, verify=False).is_success
    except httpx.TransportError:
        return False


def _free_port(asked: int | None, usual: int) -> int:
    for port in [usual, 0] if asked is None else [asked]:
        with suppress(OSError), socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    raise RunError(f"Port {asked} is in use. Choose another, or set PREFECT_API_URL if a Prefect server has it.")
