"""Reading the warehouse."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.faults import InputError
from ...warehouse.connection import find_warehouse
from ...warehouse.queries import query
from ...warehouse.sql_text import quoted

BY_PUBLICATION = """SELECT run_id, run_id IN (SELECT run_id FROM official_runs) AS official
FROM runs ORDER BY published_at, run_id"""


@dataclass(frozen=True)
class Run:
    """A run that is stored in a warehouse.

    - `run_id` is the number of the run.
    - `warehouse` is the file that holds it.
    - `repeated` is true if the warehouse already held an identical run, so that nothing new was stored.
    """

    run_id: int
    warehouse: Path
    repeated: bool = False

    def view(self, name: str) -> pl.DataFrame:
        """Return this run's rows of the view `name`, such as "policy_results"."""
        return self.sql(f"FROM {quoted(name)} WHERE run_id = $run")

    def sql(self, statement: str, **parameters: Any) -> pl.DataFrame:
        """Return the result of the query `statement`, in which `$run` stands for this run's number.

        Each keyword in `parameters` gives the value of another `$name` in the query.
        """
        return query(self.warehouse, statement, parameters | ({"run": self.run_id} if "$run" in statement else {}))


def sql(statement: str, *, warehouse: str | Path | None = None) -> pl.DataFrame:
    """Return the result of the query `statement`. The query cannot change the warehouse."""
    return query(find_warehouse(warehouse), statement)


def runs(*, warehouse: str | Path | None = None) -> pl.DataFrame:
    """Return a table with a row for each stored run, oldest first."""
    columns = "run_id, study, runs.valuation_date, published_at, rows_valued, rows_rejected, embedded_value"
    listed = f"SELECT {columns}, status, label FROM runs LEFT JOIN embedded_value USING (run_id) ORDER BY run_id"
    return sql(listed, warehouse=warehouse)


def find_run(run: int | str | None = None, *, warehouse: str | Path | None = None) -> Run:
    """A stored run by its id, or the official run that was published last."""
    path = find_warehouse(warehouse)
    stored = query(path, BY_PUBLICATION)
    if stored.is_empty():
        raise InputError(f"{path} holds no run")
    if run in (None, "latest"):
        if not stored["official"].any():
            raise InputError(f"{path} holds only what-ifs. Name one by its id; `valuary runs` lists them.")
        return Run(stored.filter("official")["run_id"][-1], path)
    if str(run) not in map(str, stored["run_id"]):
        raise InputError(f"{path} holds no run {run}; `valuary runs` lists those that it has")
    return Run(int(run), path)


def run_to_change(run: int | str, warehouse: Path) -> Run:
    """A run that is to be approved or removed. Here "latest" is accepted only if it can mean just one run."""
    found = find_run(run, warehouse=warehouse)
    if str(run) != str(found.run_id) and (last := query(warehouse, BY_PUBLICATION)["run_id"][-1]) != found.run_id:
        raise InputError(
            f'"latest" could mean run {last}, which was published last, or run {found.run_id}, which is official. '
            "Name the run by its id."
        )
    return found
