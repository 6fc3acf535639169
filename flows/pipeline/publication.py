"""Publishing a sealed stage: at the end of its run, or later if the warehouse could not take it then."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

from ...schemas.controls import Controls
from ...schemas.faults import InputError, RunError
from ...warehouse import publication as publishing
from ...warehouse.connection import WAIT_SECONDS, check_warehouse, default_warehouse
from ...warehouse.files import is_out_of_space
from ...warehouse.stage import Stage
from ...warehouse.work_folder import discard, discard_copies, left_behind
from ..files.shell import command_line
from ..stored.runs import Run
from .controls import LimitBroken, judge_moves


def publish(stage: Stage, warehouse: Path, wait: float) -> Run:
    """The stage is gone afterwards, unless it is the warehouse that stood in the way."""
    record = stage.record()
    title = f"{record['study']} at {record['valuation_date']}"
    if not stage.is_as_sealed():
        discard(stage)
        raise RunError(f"The staged results of {title} have been damaged. Run the study again.")
    limits = Controls.model_validate(json.loads(record["resolved_study"])["controls"])
    try:
        run_id, repeated = publishing.publish(stage, warehouse, partial(judge_moves, stage, limits), wait)
    except LimitBroken:
        discard(stage)
        raise
    except (RunError, OSError, duckdb.Error) as error:
        cause = f"There is no room left on the disk that holds {warehouse}." if is_out_of_space(error) else error
        raise RunError(
            f"{cause}\nThe results of {title} are complete, and are kept in {stage.folder.parent}. "
            f"To publish them:\n\n  {command_line('valuary', 'publish', '--warehouse', warehouse)}"
        ) from None
    discard(stage)
    discard_copies(warehouse, record["fingerprint"])
    return Run(run_id, warehouse, repeated)


def publish_kept(
    *, warehouse: str | Path | None = None, wait: float = WAIT_SECONDS, published: Callable[[Run], None] | None = None
) -> list[Run]:
    """Store the finished runs that were kept aside because the warehouse could not take them, and return them.

    The runs are stored in the order of their valuation dates.
    """
    path = Path(warehouse or default_warehouse(Path())).expanduser().resolve()
    kept = [(stage.record(), stage.folder) for stage in left_behind(path) if stage.record()]
    if not (kept or path.exists()):
        raise InputError(f"There is no warehouse at {path}, and no run is kept for one. Name it with --warehouse.")
    check_warehouse(path)
    done: list[Run] = []
    for _, folder in sorted(kept, key=lambda run: (run[0]["valuation_date"], run[0]["valued_at"])):
        for stage in left_behind(path, folder.name):
            done.append(publish(stage, path, wait))
            if published:
                published(done[-1])
    return done
