"""Running a study, at one date or a range of them, or only checking it."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from ...schemas.faults import InputError, RunError
from ...warehouse.connection import WAIT_SECONDS
from ...warehouse.stage import Stage
from ..pipeline.flow import valuation
from ..pipeline.month_ends import month_ends
from ..pipeline.request import Request
from ..pipeline.runner import Progress, Runner, no_progress
from ..pipeline.steps import ingest, validate
from ..stored.runs import Run
from ..stored.typed_text import checked_text
from ..study.advice import Adviser
from .prefect_settings import prepare_prefect, server_is_configured


@dataclass(frozen=True)
class Check:
    """The result of `check`.

    - `rows_read` counts the rows of the extract.
    - `rows_valid` counts the rows that a run would value.
    - `rejects` lists the faults of the rows that a run would set aside.
    - `notes` holds the notes and warnings about the inputs.
    - `rows_left_out` counts the rows that `portfolio.keep` would leave out.
    """

    rows_read: int
    rows_valid: int
    rejects: pl.DataFrame
    notes: list[str]
    rows_left_out: int = 0


def run(
    study: str | Path,
    *,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    warehouse: str | Path | None = None,
    tracked: bool | None = None,
    cluster: str | None = None,
    wait: float = WAIT_SECONDS,
    progress: Progress | None = None,
    what_if: str | None = None,
) -> Run:
    """Value a study, and store the results in the warehouse. If an input is wrong, nothing is stored.

    Give a label as `what_if` to store the run as a what-if, which never becomes official.
    """
    request = Request(
        study=study, portfolio=portfolio, date=date, settings=settings, warehouse=warehouse, cluster=cluster, wait=wait
    )
    if what_if is not None:
        request = replace(request, what_if=checked_text(what_if, "--what-if", 'a label, such as "lower interest"'))
    with _runs(tracked, progress) as start:
        return start(request)


def backfill(
    study: str | Path,
    first: dt.date | str,
    last: dt.date | str,
    *,
    every: int = 1,
    settings: Mapping[str, Any] | None = None,
    warehouse: str | Path | None = None,
    tracked: bool | None = None,
    cluster: str | None = None,
    wait: float = WAIT_SECONDS,
    progress: Progress | None = None,
    published: Callable[[Run], None] | None = None,
) -> list[Run]:
    """Run the study at each month end from the date `first` to the date `last`, oldest first.

    `every` is the number of months between two runs. The backfill stops at a date that fails, because the next run
    would be compared with that date.
    """
    dates, done = month_ends(first, last, every), list[Run]()
    request = Request(study=study, settings=settings, warehouse=warehouse, cluster=cluster, wait=wait, in_series=True)
    with _runs(tracked, progress) as start:
        for date in dates:
            stopped = f"The backfill stopped at {date}, with {len(done)} of its {len(dates)} dates published."
            try:
                done.append(start(replace(request, date=date)))
            except InputError as error:
                raise InputError(f"{error}\n\n{stopped}", error.faults) from None
            except RunError as error:
                raise RunError(f"{error}\n\n{stopped}") from None
            if published:
                published(done[-1])
    return done


def check(
    study: str | Path,
    *,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    warehouse: str | Path | None = None,
) -> Check:
    """Check a study and its files as `run` would, but store nothing.

    The warehouse is read only to find the run from which the study's period opens.
    """
    request = Request(study=study, portfolio=portfolio, date=date, settings=settings, warehouse=warehouse)
    with TemporaryDirectory() as scratch:
        job = request.job(*request.load(), Stage(Path(scratch)))
        with Adviser(job.study, job.study_file).on_errors():
            validated = validate(job, ingest(job))
    book = validated.book
    return Check(book.rows_read, book.rows_valued, book.rejects, validated.notes, book.left_out.height)


@contextmanager
def _runs(tracked: bool | None, progress: Progress | None) -> Iterator[Callable[[Request], Run]]:
    """Give a function that starts a run. For tracked runs, make sure first that there is a Prefect server."""
    report = progress or no_progress
    if not (server_is_configured() if tracked is None else tracked):
        yield lambda request: valuation(request, Runner(), report)
        return
    prepare_prefect()
    from .prefect_server import prefect_server
    from .tracked_flow import tracked_valuation

    with prefect_server():
        yield lambda request: tracked_valuation(request, report)
