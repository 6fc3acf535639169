"""Repeating a stored run from its stored inputs."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from ...warehouse.archive import write_inputs
from ...warehouse.comparison import DIFFERENCES, compare
from ...warehouse.stage import Stage
from ..pipeline.batches import work_through
from ..pipeline.controls import MOVES
from ..pipeline.fingerprint import code_hash
from ..pipeline.runner import Progress, Runner, no_progress
from ..pipeline.steps import control
from ..stored.inputs import stored_model
from ..stored.runs import Run, find_run

# These conditions leave out rows that describe a run or compare it with another: its inputs do not give them.
COMPUTED: dict[str, str] = dict.fromkeys(
    ("runs", "run_inputs", "warnings", "what_ifs", "changes", "approvals"), "false"
)
COMPUTED["controls"] = f"control NOT IN {tuple(MOVES)}"


@dataclass(frozen=True)
class Verification:
    """The result of `verify`.

    - `run` is the run that was repeated.
    - `rows` counts the stored rows of each table that was compared.
    - `differences` has a row, with an example, for each column that differs. It is empty if the run was repeated
      exactly. The column's name is null if a row exists on one side only.
    - `same_code` is false if Valuary's source code has changed since the run was made.
    """

    run: Run
    rows: dict[str, int]
    differences: pl.DataFrame
    same_code: bool


def verify(run: int | str, *, warehouse: str | Path | None = None, progress: Progress | None = None) -> Verification:
    """Compute every result of `run` again from the warehouse alone, and compare it with the stored result.

    Nothing is stored.
    """
    found, progress = find_run(run, warehouse=warehouse), progress or no_progress
    record, model = found.view("runs").row(0, named=True), stored_model(found)
    with TemporaryDirectory() as scratch:
        stage = Stage(Path(scratch))
        write_inputs(found.warehouse, found.run_id, stage)
        not_valued = {name: found.view(name).drop("run_id") for name in ("rejects", "left_out")}
        for name, own in not_valued.items():
            if own.height:
                stage.write_table(name, own)
        work_through(model, stage, Runner(), progress)
        control(model, stage, record["rows_read"], record["sum_assured_read"])
        progress("compare", 0, 0)
        rows, differences = compare(found.warehouse, found.run_id, stage, COMPUTED)
        differences = pl.concat([differences, _miscounts(record, stage, not_valued["rejects"])])
    return Verification(found, rows, differences, record["code_hash"] == code_hash())


def _miscounts(record: dict[str, Any], stage: Stage, rejects: pl.DataFrame) -> pl.DataFrame:
    valued = sum(batch.select(pl.len()).collect().item() for batch in stage.scan_inputs("portfolio"))
    counts = {"rows_valued": valued, "rows_rejected": rejects.n_unique(["file", "row"])}
    wrong = [("runs", name, 1, "", str(record[name]), str(n)) for name, n in counts.items() if record[name] != n]
    return pl.DataFrame(wrong, schema=DIFFERENCES, orient="row")
