"""Sending batches to a Dask cluster. Policies and results travel over the wire, so the workers need no shared disk."""

import io
import logging
import pickle
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..schemas.faults import InputError, RunError
from ..schemas.study import Study
from ..transforms.model import Model
from ..warehouse.staging import Stage
from .batches import value_batch
from .controls import ControlFailed
from .fingerprints import code_hash

if TYPE_CHECKING:
    from .pipeline import Runner

CONNECT_SECONDS = 10
FETCH_SECONDS = 60
POLL_SECONDS = 0.05
WITHOUT_WORKERS_SECONDS = 120
IN_FLIGHT = 2  # batches a worker: one being valued, and one on its way
ENGINE_INPUTS = ("tables.", "curves.", "premium_rates.")


def require_dask() -> None:
    if find_spec("prefect_dask") is None:
        raise InputError('A cluster needs the optional extra; install it with: pip install "valuary[dask]"')


def project_batch(parcel: bytes, policies: bytes, code: str) -> bytes:
    """What a worker runs."""
    if code != code_hash():
        raise RunError("A worker has another version of Valuary; install the same one on every machine.")
    study, frames = pickle.loads(parcel)
    results, account = value_batch(Model(Study.model_validate_json(study), frames), pl.read_parquet(policies))
    packed = [io.BytesIO(), io.BytesIO()]
    for frame, stream in zip((results, account), packed, strict=True):
        frame.write_ipc(stream, compression="lz4")
    return pickle.dumps([stream.getvalue() for stream in packed])


def project_on_cluster(
    stage: Stage, model: Model, batches: Sequence[Path], address: str, runner: "Runner"
) -> Iterator[None]:
    """Yields as each batch is staged."""
    frames = {name: model.frames[name] for name in model.frames if name.startswith(ENGINE_INPUTS)}
    parcel = pickle.dumps((model.study.model_dump_json(), frames))
    for batch, packed in _valued(parcel, batches, address, runner):
        stage.write_batch(batch.stem, *map(pl.read_ipc, pickle.loads(packed)))
        yield


def _valued(parcel: bytes, batches: Sequence[Path], address: str, runner: "Runner") -> Iterator[tuple[Path, bytes]]:
    """Dask itself gives the batch of a worker that dies to another."""
    task, waiting, sent, last_seen = runner.task(project_batch), list(reversed(batches)), {}, time.monotonic()
    with _client(address, runner) as client:
        while waiting or sent:
            if workers := len(client.nthreads()):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > WITHOUT_WORKERS_SECONDS:
                raise RunError(f"It has had no worker for {WITHOUT_WORKERS_SECONDS} seconds.")
            while waiting and len(sent) < IN_FLIGHT * workers:
                batch = waiting.pop()
                sent[client.submit(task, parcel, batch.read_bytes(), code_hash(), pure=False)] = batch
            time.sleep(POLL_SECONDS)
            for future in [future for future in sent if future.done()]:
                try:
                    packed = future.result(timeout=FETCH_SECONDS)
                except TimeoutError:  # its worker died with the result, and it is being valued again
                    continue
                yield sent.pop(future), packed


@contextmanager
def _client(address: str, runner: "Runner") -> Iterator[Any]:
    client_class = runner.dask_client()
    for library in ("distributed", "tornado"):
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    try:
        client = client_class(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError:
        raise InputError(f"{address} is not a Dask scheduler's address, such as tcp://127.0.0.1:8786") from None
    except Exception:
        raise RunError(f"No Dask scheduler answers at {address}. Nothing was stored.") from None
    try:
        yield client
    except ControlFailed:
        raise
    except Exception as error:
        raise RunError(
            f"The Dask cluster at {address} could not finish the run. {str(error) or type(error).__name__}\n"
            "Nothing was stored. The same command, with or without the cluster, goes on from the finished batches."
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)
