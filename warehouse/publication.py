"""Moving a staged run into the warehouse, whole or not at all."""

import glob
import os
import shutil
import time
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from duckdb import DuckDBPyConnection

from ..schemas.value import VALUE_SQL
from .catalogue import additions_shown, refresh_views, with_statuses
from .connection import is_made, transaction
from .copies import copy_warnings
from .files import log_of
from .sql_text import NOW, literal, quoted
from .stage import ATTRIBUTE, Stage

# A run that was kept and is published late must not displace a correction that has been made since.
PUBLISHED_AT = f"""SELECT if(max(valued_at) > $valued_at::TIMESTAMP, $valued_at::TIMESTAMP, {NOW}), {NOW}
FROM runs WHERE study = $study AND valuation_date = $valuation_date::DATE AND status <> 'what_if'"""
AGAIN = """UPDATE _store.runs
SET valued_at = greatest(valued_at, ?::TIMESTAMP), published_at = greatest(published_at, ?)
WHERE fingerprint = ? RETURNING run_id"""
DESCRIBE = """INSERT INTO _store.descriptions SELECT $table, $column, $description
WHERE NOT EXISTS (FROM _store.descriptions WHERE table_name = $table AND column_name = $column)"""
REWORD = """UPDATE _store.descriptions SET description = $description
WHERE table_name = $table AND column_name = $column AND description <> $description"""
NEXT_ID = "UPDATE _store.format SET last_run_id = last_run_id + 1 RETURNING last_run_id"
LAST_RUN = f"""
SELECT run_id, valuation_date, sum(count) AS policies, sum({VALUE_SQL}) AS value
FROM _store.policy_results JOIN (
    FROM _store.runs SEMI JOIN official_runs USING (run_id)
    WHERE study = $study AND valuation_date <= $valuation_date::DATE AND fingerprint != $fingerprint AND rows_valued > 0
    ORDER BY valuation_date < $valuation_date::DATE DESC, valuation_date DESC LIMIT 1
) USING (run_id)
GROUP BY ALL"""
CHANGES = "SELECT key, value, study_value FROM _store.changes WHERE run_id = ?"
ORIGIN = "UPDATE _store.runs SET study_file = ?, resolved_study = ?, input_hashes = ? WHERE run_id = ?"

# A judge gets the last run's totals, if any. It returns more controls and warnings, or raises to stop the run.
Judge = Callable[[pl.DataFrame], tuple[pl.DataFrame, list[str]]]
Changes = list[list[str | None]]  # each has a key, its value and the study's own value


class Published(NamedTuple):
    run_id: int
    repeated: bool


def publish(stage: Stage, warehouse: Path, judge: Judge, wait: float) -> Published:
    """If the warehouse already holds a run with this fingerprint, that run becomes the newest instead."""
    aside = stage.folder / "publishing"
    shutil.rmtree(aside, ignore_errors=True)
    aside.mkdir()
    try:
        if not is_made(warehouse):
            # A half-made warehouse would block every later run, so a new one is built aside and then moved.
            first = aside / "first.duckdb"
            with transaction(first, spill=aside) as connection:
                published = store_run(connection, stage, judge)
                connection.execute("COMMIT; CHECKPOINT; BEGIN")
            if put_in_place(first, warehouse):
                return published
        with transaction(warehouse, spill=aside, wait=wait) as connection:
            return store_run(connection, stage, judge)
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def put_in_place(first: Path, warehouse: Path) -> bool:
    """Return False if another run has created the warehouse first."""
    for remnant in (log_of(warehouse), warehouse):  # the log of a deleted warehouse would be replayed into the new one
        if remnant.exists() and not is_made(warehouse):
            remnant.unlink(missing_ok=True)
    try:
        os.link(first, warehouse)
    except OSError:
        if warehouse.exists():
            return False
        first.rename(warehouse)  # not every file system has links
    return True


def store_run(connection: DuckDBPyConnection, stage: Stage, judge: Judge) -> Published:
    record, started, shown = stage.record(), time.perf_counter(), additions_shown(connection)
    dated = {name: record[name] for name in ("study", "valuation_date")}
    # A run that was kept by the first release has none of these three.
    warnings, label, changes = record.pop("warnings", []), record.pop("label", None), record.pop("changes", [])
    last = connection.sql(with_statuses(LAST_RUN), params=dated | {"fingerprint": record["fingerprint"]})
    # A what-if is meant to move the value, and it changes no official figure, so its moves are not judged.
    moves, doubts = judge(pl.DataFrame(None if label else last))
    times = connection.execute(with_statuses(PUBLISHED_AT), dated | {"valued_at": record["valued_at"]})
    [(published_at, now)] = times.fetchall()
    stored = connection.execute(AGAIN, [record["valued_at"], published_at, record["fingerprint"]]).fetchall()
    [(run_id,)] = stored or connection.execute(NEXT_ID).fetchall()
    if stored:
        _renew_changes(connection, run_id, record, changes)
    else:
        for table in stage.table_names():
            _add_described(connection, stage, table)
            insert_table(connection, stage, table, run_id)
        for move in moves.iter_rows(named=True):
            _insert_row(connection, "controls", move | {"run_id": run_id})
        if label:
            _insert_row(connection, "what_ifs", {"run_id": run_id, "label": label})
        else:
            doubts += copy_warnings(connection, run_id, record["study"])
        _insert_changes(connection, run_id, changes)
        record["notes"] += doubts
        for position, message in enumerate(warnings + doubts, 1):
            _insert_row(connection, "warnings", {"run_id": run_id, "position": position, "message": message})
        _insert_inputs(connection, stage, run_id)
        timing = {"stored_at": now, "published_at": published_at, "seconds_publish": time.perf_counter() - started}
        _insert_row(connection, "runs", record | timing | {"run_id": run_id})
    refresh_views(connection, shown)
    return Published(run_id, bool(stored))


def _renew_changes(connection: DuckDBPyConnection, run_id: int, record: dict[str, Any], changes: Changes) -> None:
    """A repeat may have in its file what was first given with --set, or the reverse. An approved run stays as it is."""
    [(status,)] = connection.execute(with_statuses("SELECT status FROM runs WHERE run_id = ?"), [run_id]).fetchall()
    if status != "approved" and set(connection.execute(CHANGES, [run_id]).fetchall()) != set(map(tuple, changes)):
        connection.execute("DELETE FROM _store.changes WHERE run_id = ?", [run_id])
        _insert_changes(connection, run_id, changes)
        connection.execute(ORIGIN, [record["study_file"], record["resolved_study"], record["input_hashes"], run_id])


def _insert_changes(connection: DuckDBPyConnection, run_id: int, changes: Changes) -> None:
    for change in changes:
        connection.execute("INSERT INTO _store.changes VALUES (?, ?, ?, ?)", [run_id, *change])


def staged_rows(stage: Stage, table: str) -> str:
    columns = [quoted(name) for name in _columns(stage, table) if not name.startswith(ATTRIBUTE)]
    if attributes := _attributes(stage, table):
        pairs = ", ".join(f"{literal(name)}: {quoted(ATTRIBUTE + name)}::VARCHAR" for name in attributes)
        columns.append(f"MAP {{{pairs}}} AS attributes")
    files = ", ".join(literal(glob.escape(str(file))) for file in stage.table_files(table))
    return f"SELECT {', '.join(columns)} FROM read_parquet([{files}], hive_partitioning = false)"


def _columns(stage: Stage, table: str) -> list[str]:
    return stage.scan_table(table).collect_schema().names()


def _attributes(stage: Stage, table: str) -> list[str]:
    return [name.removeprefix(ATTRIBUTE) for name in _columns(stage, table) if name.startswith(ATTRIBUTE)]


def _insert_row(connection: DuckDBPyConnection, table: str, row: dict[str, Any]) -> None:
    connection.execute(f"INSERT INTO _store.{table} ({', '.join(row)}) VALUES (${', $'.join(row)})", row)


def _add_described(connection: DuckDBPyConnection, stage: Stage, table: str) -> None:
    """Add any table or column that a feature or a section describes, and that the warehouse does not have yet."""
    if not (described := stage.note("descriptions").get(table)):
        return
    connection.execute(f"CREATE TABLE IF NOT EXISTS _store.{table} (run_id BIGINT NOT NULL)")
    for name, kind, *_ in connection.execute(f"DESCRIBE {staged_rows(stage, table)}").fetchall():
        connection.execute(f"ALTER TABLE _store.{table} ADD COLUMN IF NOT EXISTS {quoted(name)} {kind}")
    for column, description in described.items():
        for statement in (DESCRIBE, REWORD):
            connection.execute(statement, {"table": table, "column": column, "description": description})


def insert_table(connection: DuckDBPyConnection, stage: Stage, table: str, run_id: int) -> None:
    for name in _attributes(stage, table):
        connection.execute("INSERT INTO _store.attributes SELECT $1 WHERE $1 NOT IN (FROM _store.attributes)", [name])
    connection.execute(
        f"INSERT INTO _store.{table} BY NAME SELECT {run_id} AS run_id, * FROM ({staged_rows(stage, table)})"
    )


def _insert_inputs(connection: DuckDBPyConnection, stage: Stage, run_id: int) -> None:
    stored = {found for (found,) in connection.execute("SELECT content_hash FROM _store.inputs").fetchall()}
    for name, part, file in stage.inputs():
        content = file.read_bytes()
        content_hash = sha256(content).hexdigest()
        connection.execute("INSERT INTO _store.run_inputs VALUES (?, ?, ?, ?)", [run_id, name, part, content_hash])
        if content_hash not in stored:
            connection.execute("INSERT INTO _store.inputs VALUES (?, ?)", [content_hash, content])
            stored.add(content_hash)
