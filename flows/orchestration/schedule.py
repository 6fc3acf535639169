"""Running a study on a schedule."""

import datetime as dt
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ...schemas.notes import labelled
from ...warehouse.connection import check_warehouse
from ..pipeline.cluster import require_dask
from ..pipeline.request import Request
from ..study.loader import study_file
from .prefect_settings import prepare_prefect
from .retries import NIGHT_WAIT_SECONDS, RETRIES, RETRY_DELAY_SECONDS

# Windows has SIGBREAK, for Ctrl-Break.
STOPS = [stop for stop in signal.Signals if stop.name in ("SIGINT", "SIGTERM", "SIGBREAK")]


def serve(
    study: str | Path,
    *,
    cron: str,
    timezone: str = "UTC",
    settings: Mapping[str, Any] | None = None,
    warehouse: str | Path | None = None,
    cluster: str | None = None,
    retries: int = RETRIES,
    retry_delay: float = RETRY_DELAY_SECONDS,
    wait: float = NIGHT_WAIT_SECONDS,
    port: int | None = None,
    say: Callable[[str], None] = print,
) -> None:
    """Run the study on a schedule until you interrupt it. A run scheduled for 1 January values 31 December.

    `cron` is the schedule, such as "0 2 1 * *" for 02:00 on the first day of each month, in the time zone `timezone`.
    If a file is missing, the run looks for it `retries` more times, `retry_delay` seconds apart. `say` is a function
    that is called with each message.

    The schedule is a Prefect deployment. If no Prefect server is configured, a server is started at `port`, for this
    computer only, and is stopped at the end. If the server does not answer, Valuary waits for it and then values the
    month ends that were missed.
    """
    from .cron import Timetable

    timetable = Timetable(" ".join(cron.split()), timezone)
    date = timetable.month_end(dt.datetime.now(dt.UTC))
    request = Request(study=study, date=date, settings=settings, warehouse=warehouse)
    loaded, path = request.load()
    check_warehouse(path)
    if cluster:
        require_dask()
    prepare_prefect()
    os.environ.setdefault("PYTHONWARNINGS", "ignore")  # the runs' own processes inherit this
    from .service import serve_deployment

    for note in [*timetable.cautions(), *request.series_notes(loaded)]:
        say(labelled(note))
    parameters = {
        "study": study_file(study).resolve(),
        "timezone": timezone,
        "retries": retries,
        "retry_delay": retry_delay,
        "wait": wait,
        "settings": dict(settings or {}),
        "warehouse": path if warehouse or not loaded.valuation.warehouse else None,
        "cluster": cluster,
    }
    with suppress(KeyboardInterrupt), _stopping_on_signals():
        serve_deployment(loaded.valuation.name, timetable, to_jsonable_python(parameters), port, say)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Treat a service manager's signal like Ctrl-C, and restore the caller's handlers afterwards."""
    stops = STOPS if threading.current_thread() is threading.main_thread() else []
    handlers = {stop: signal.signal(stop, signal.default_int_handler) for stop in stops}
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
