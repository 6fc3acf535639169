"""Exporting a stored run, and removing old ones."""

import datetime as dt
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from ...schemas.faults import InputError
from ...schemas.section import suggestion
from ...warehouse.archive import APPROVED, refuse_approved, remove_runs, write_inputs, write_views
from ...warehouse.connection import WAIT_SECONDS, check_warehouse, find_warehouse
from ...warehouse.queries import query
from ...warehouse.stage import Stage
from ..files.writer import new_folder
from ..pipeline.month_ends import as_date
from ..stored.runs import find_run, run_to_change
from ..stored.runs import runs as stored_runs


def export(run: int | str, folder: str | Path, *, warehouse: str | Path | None = None) -> list[Path]:
    """Write `run` as Parquet files to `folder`, which must be new or empty, and return the list of files.

    There is one file for each view. The inputs of the run go into the subfolder `inputs`.
    """
    found, target = find_run(run, warehouse=warehouse), Path(folder).expanduser()
    with new_folder(target) as draft:
        write_views(found.warehouse, found.run_id, draft)
        write_inputs(found.warehouse, found.run_id, Stage(draft))
    return sorted(target.rglob("*.parquet"))


def remove(
    runs: int | str | Iterable[int | str] = (),
    *,
    before: dt.date | str | None = None,
    study: str | None = None,
    dry_run: bool = False,
    warehouse: str | Path | None = None,
    wait: float = WAIT_SECONDS,
) -> pl.DataFrame:
    """Remove runs from the warehouse for good, and return a table of them.

    Give either `runs`, which is one run number or several, or the date `before`, which removes every run with an
    earlier valuation date. With `before`, you may limit the removal to one study by giving its name as `study`. With
    `dry_run=True`, the runs are only listed. Nothing is removed if any of the runs is approved, or opens the period of
    an approved run.
    """
    path, named = find_warehouse(warehouse), [runs] if isinstance(runs, int | str) else list(runs)
    if bool(named) == (before is not None) or (named and study is not None):
        raise InputError("Name the runs to remove, or else give --before a date, with --study if it is for one study.")
    chosen = stored_runs(warehouse=path)
    if study is not None:
        if study not in chosen["study"]:
            raise InputError(f'{path} holds no run of "{study}"{suggestion(study, chosen["study"])}')
        chosen = chosen.filter(study=study)
    if before is not None:
        chosen = chosen.filter(pl.col("valuation_date") < as_date(before))
    else:
        chosen = chosen.filter(pl.col("run_id").is_in([run_to_change(run, path).run_id for run in named]))
    refuse_approved(query(path, APPROVED), chosen["run_id"].to_list())
    if chosen.height and not dry_run:
        check_warehouse(path, "no run can be removed from it")
        remove_runs(path, chosen["run_id"].to_list(), wait)
    return chosen
