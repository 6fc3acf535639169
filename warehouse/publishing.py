"""Moving a staged run into the warehouse, whole or not at all."""

import glob
import time
from hashlib import sha256
from pathlib import Path

from duckdb import DuckDBPyConnection

from .catalogue import refresh_views
from .connection import connect, literal
from .migrations import migrate
from .querying import quoted
from .staging import Stage

ATTRIBUTE = "attribute:"
NOW = "make_timestamp(epoch_us(now()))"


def publish(stage: Stage, warehouse: Path) -> tuple[int, bool]:
    """The run's id, and whether it was there already: the same inputs are not stored twice, only made the newest."""
    record, started = stage.record(), time.perf_counter()
    with connect(warehouse, write=True) as connection:
        connection.begin()
        migrate(connection, warehouse)
        again = f"UPDATE _store.runs SET published_at = {NOW} WHERE fingerprint = ? RETURNING run_id"
        stored = connection.execute(again, [record["fingerprint"]]).fetchall()
        [(run_id,)] = (
            stored
            or connection.execute(
                "UPDATE _store.format SET last_run_id = last_run_id + 1 RETURNING last_run_id"
            ).fetchall()
        )
        if not stored:
            for table in stage.table_names():
                _insert_table(connection, stage, table, run_id)
            _insert_inputs(connection, stage, run_id)
            record |= {"run_id": run_id, "seconds_publish": time.perf_counter() - started}
            columns, values = ", ".join(record), ", ".join(f"${name}" for name in record)
            connection.execute(f"INSERT INTO _store.runs (published_at, {columns}) VALUES ({NOW}, {values})", record)
        refresh_views(connection)
        connection.commit()
    return run_id, bool(stored)


def _insert_table(connection: DuckDBPyConnection, stage: Stage, table: str, run_id: int) -> None:
    names = stage.scan_table(table).collect_schema().names()
    columns = [quoted(name) for name in names if not name.startswith(ATTRIBUTE)]
    if attributes := [name.removeprefix(ATTRIBUTE) for name in names if name.startswith(ATTRIBUTE)]:
        pairs = ", ".join(f"{literal(name)}: {quoted(ATTRIBUTE + name)}::VARCHAR" for name in attributes)
        columns.append(f"MAP {{{pairs}}} AS attributes")
        new = "INSERT INTO _store.attributes SELECT $name WHERE $name NOT IN (FROM _store.attributes)"
        connection.executemany(new, [{"name": name} for name in attributes])
    files = ", ".join(literal(glob.escape(str(file))) for file in stage.table_files(table))
    source = f"read_parquet([{files}], hive_partitioning = false)"
    connection.execute(
        f"INSERT INTO _store.{table} BY NAME SELECT {run_id} AS run_id, {', '.join(columns)} FROM {source}"
    )


def _insert_inputs(connection: DuckDBPyConnection, stage: Stage, run_id: int) -> None:
    stored = {
        content_hash for (content_hash,) in connection.execute("SELECT content_hash FROM _store.inputs").fetchall()
    }
    for name, part, file in stage.inputs():
        content = file.read_bytes()
        content_hash = sha256(content).hexdigest()
        connection.execute("INSERT INTO _store.run_inputs VALUES (?, ?, ?, ?)", [run_id, name, part, content_hash])
        if content_hash not in stored:
            connection.execute("INSERT INTO _store.inputs VALUES (?, ?)", [content_hash, content])
            stored.add(content_hash)
