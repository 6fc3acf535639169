"""Running a study, or only checking it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from ..warehouse.connection import DEFAULT_WAREHOUSE, check_warehouse
from ..warehouse.staging import Stage
from .pipeline import Progress, Runner, valuation
from .queries import Run
from .steps import Job, ingest, validate
from .study import load_study, study_file
from .tracking import server_is_configured, tracked_valuation


@dataclass(frozen=True)
class Check:
    """What a run would value, and what it would set aside."""

    rows_read: int
    rows_valid: int
    rejects: pl.DataFrame
    notes: list[str]


def run(
    study: str | Path,
    *,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
    warehouse: str | Path | None = None,
    tracked: bool | None = None,
    progress: Progress | None = None,
) -> Run:
    """Do all that the study holds and publish it. Bad input raises `InputError`, and nothing is stored.

    The run is a Prefect flow if `tracked` is true, or is left out and a Prefect server is configured.
    """
    file, loaded = study_file(study), load_study(study, portfolio=portfolio, date=date, settings=settings)
    path = Path(warehouse or loaded.valuation.warehouse or file.parent / DEFAULT_WAREHOUSE).resolve()
    check_warehouse(path)
    progress = progress or (lambda stage, done, total: None)
    with Stage.beside(path) as stage:
        job = Job(loaded, file.resolve(), path, stage)
        if server_is_configured() if tracked is None else tracked:
            run_id, repeated = tracked_valuation(job, progress)
        else:
            run_id, repeated = valuation(job, Runner(), progress)
    return Run(run_id, path, repeated)


def check(
    study: str | Path,
    *,
    portfolio: str | Path | None = None,
    date: dt.date | str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Check:
    """Validate the study and all its files as `run` would, and store nothing."""
    loaded = load_study(study, portfolio=portfolio, date=date, settings=settings)
    with TemporaryDirectory() as scratch:
        job = Job(loaded, study_file(study), Path(scratch, DEFAULT_WAREHOUSE), Stage(Path(scratch)))
        validated = validate(job, ingest(job))
    return Check(validated.book.rows_read, validated.book.rows_valued, validated.book.rejects, validated.notes)
