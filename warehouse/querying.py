"""Read-only queries, and a run's stored inputs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from ..schemas.faults import InputError
from .connection import connect


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def query(warehouse: Path, statement: str, parameters: dict[str, Any] | None = None) -> pl.DataFrame:
    with connect(warehouse) as connection:
        try:
            kinds = [parsed.type for parsed in connection.extract_statements(statement)]
            if len(kinds) != 1 or kinds[0] not in (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN):
                raise InputError("Give one query that only reads: the warehouse is read-only here.")
            return pl.DataFrame(connection.sql(statement, params=parameters or None))
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            raise InputError(str(error)) from None


def input_names(warehouse: Path, run_id: int) -> list[str]:
    statement = "SELECT DISTINCT name FROM _store.run_inputs WHERE run_id = $run ORDER BY name"
    return query(warehouse, statement, {"run": run_id})["name"].to_list()


def read_input(warehouse: Path, run_id: int, name: str) -> Iterator[pl.DataFrame]:
    """The parts of a validated input. The warehouse is not held open between them."""
    parts = "SELECT content_hash FROM _store.run_inputs WHERE run_id = $run AND name = $name ORDER BY part"
    for content_hash in query(warehouse, parts, {"run": run_id, "name": name})["content_hash"]:
        content = query(
            warehouse, "SELECT parquet FROM _store.inputs WHERE content_hash = $hash", {"hash": content_hash}
        )
        yield pl.read_parquet(content.item())
