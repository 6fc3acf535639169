"""One policy's inputs and every intermediate, from the engine that valued it."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ...schemas.faults import InputError
from ...transforms.valuation import terms_by_period
from ...warehouse.connection import find_warehouse
from ..sections.registry import sections_of
from ..stored.inputs import stored_batches, stored_model
from ..stored.runs import Run, find_run, sql


@dataclass(frozen=True)
class Explanation:
    """The result of `explain`.

    - `run` is the run in which the policy was valued.
    - `policy` has one row, with the policy's inputs.
    - `results` has one row, with the policy's stored results.
    - `periods` has a row for each period of the projection, for a single policy.
    - `sections` holds the policy's row in each further view, such as `solvency_by_policy`, under the view's name.
    """

    run: Run
    policy: pl.DataFrame
    results: pl.DataFrame
    periods: pl.DataFrame
    sections: dict[str, pl.DataFrame] = field(default_factory=dict)


def explain(policy_id: str, *, run: int | str | None = None, warehouse: str | Path | None = None) -> Explanation:
    """Project the policy `policy_id` again from the inputs that were stored with its run, and show every step.

    By default, the policy is looked for in the latest run of each study, newest first.
    """
    found = find_run(run, warehouse=warehouse) if run is not None else _last_to_read(policy_id, warehouse)
    where = "WHERE run_id = $run AND policy_id = $policy"
    results = found.sql(f"FROM policy_results {where}", policy=policy_id)
    if results.is_empty():
        faults = found.sql(f"FROM rejects {where}", policy=policy_id)
        if faults.height:
            raise InputError.from_faults(faults, advice=f"Run {found.run_id} set this policy aside.")
        for column, value in found.sql(f"SELECT field, value FROM left_out {where}", policy=policy_id).rows():
            why = f'its {column} is "{value or ""}", which portfolio.keep does not list'
            raise InputError(f"Run {found.run_id} left this policy out, because {why}.")
        raise InputError(f'Run {found.run_id} has no policy "{policy_id}"')
    matches = (batch.filter(pl.col("policy_id") == policy_id) for batch in stored_batches(found))
    policy = next(match for match in matches if match.height)
    model, sections = stored_model(found), dict[str, pl.DataFrame]()
    periods = terms_by_period(model, policy).drop("position")
    for section in sections_of(model.study):
        if (view := section.explained) and (row := found.sql(f"FROM {view} {where}", policy=policy_id)).height:
            sections[view] = row
            periods = periods.join(section.by_period(model, policy), on="period", how="left", maintain_order="left")
    return Explanation(found, policy, results, periods, sections)


def _last_to_read(policy_id: str, warehouse: str | Path | None) -> Run:
    latest = sql("SELECT run_id FROM latest_runs ORDER BY published_at DESC", warehouse=warehouse)["run_id"]
    read = " UNION ALL ".join(
        f"SELECT run_id, policy_id FROM {view}" for view in ("policy_results", "rejects", "left_out")
    )
    for run in (Run(run_id, find_warehouse(warehouse)) for run_id in latest):
        if run.sql(f"FROM ({read}) WHERE run_id = $run AND policy_id = $policy", policy=policy_id).height:
            return run
    raise InputError(f'No study\'s latest run has a policy "{policy_id}"; for an earlier run, name it with --run')
