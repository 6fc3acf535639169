"""Files whose columns have names and types: Parquet, and tables in DuckDB."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ...schemas.faults import InputError
from ...schemas.sources import FileFormat
from .names import choose_name
from .sheet import PART_ROWS, Row, Sheet, as_text

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def open_parquet(path: Path, label: str) -> Sheet:
    with _readable_parquet(label):
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        names, height = scan.collect_schema().names(), scan.select(pl.len()).collect().item()

    def frames() -> Iterator[pl.DataFrame]:
        with _readable_parquet(label):
            for start in range(0, height, PART_ROWS):
                yield scan.slice(start, PART_ROWS).collect()

    return _typed_sheet(label, names, frames)


@contextmanager
def _readable_parquet(label: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(f"{label}: cannot be read as Parquet; it may be cut off or damaged") from None


def open_database(path: Path, label: str, keys: FileFormat) -> list[Sheet]:
    """The table or view that `keys` names, or else every one."""
    with _connected(path, label) as database:
        listed = database.sql(
            "SELECT table_schema, table_name, list(column_name ORDER BY ordinal_position) "
            "FROM information_schema.columns WHERE table_catalog = current_database() GROUP BY ALL ORDER BY ALL"
        ).fetchall()
    tables = {f"{schema}.{table}".removeprefix("main."): (schema, table, names) for schema, table, names in listed}

    def sheet(name: str) -> Sheet:
        *place, names = tables[name]
        quoted = ".".join('"' + part.replace('"', '""') + '"' for part in place)

        def frames() -> Iterator[pl.DataFrame]:
            with _connected(path, label) as database:
                yield from pl.DataFrame(database.sql(f"FROM {quoted}")).iter_slices(PART_ROWS)

        found = _typed_sheet(f'{label}, table "{name}"', names, frames)
        found.name, found.chosen_by = name, "table"
        return found

    wanted = keys.table and choose_name(label, "table", keys.table.removeprefix("main."), list(tables))
    return [sheet(name) for name in ([wanted] if wanted else tables)]


@contextmanager
def _connected(path: Path, label: str) -> Iterator["DuckDBPyConnection"]:
    import duckdb

    try:
        # A view that read other files would put the run's inputs beyond the reach of its hashes.
        with duckdb.connect(path, read_only=True, config={"enable_external_access": False}) as database:
            yield database
    except duckdb.Error as error:
        raise InputError(f"{label}: cannot be read as a DuckDB file: {str(error).splitlines()[0]}") from None


def _typed_sheet(label: str, names: list[str], frames: Callable[[], Iterator[pl.DataFrame]]) -> Sheet:
    def parts(_: Row) -> Iterator[pl.DataFrame]:
        done = 0
        for frame in frames():
            frame.columns = list(map(str, range(frame.width)))
            yield frame.with_columns(row=pl.int_range(done + 1, done + 1 + frame.height))
            done += frame.height

    def rows() -> Iterator[Row]:
        yield (header := Row(0, [name.strip() for name in names]))
        for part in parts(header):
            for few in part.iter_slices(1000):
                for *cells, number in pl.DataFrame([as_text(column) for column in few]).iter_rows():
                    if any(cells):
                        yield Row(int(number), [cell or "" for cell in cells])

    return Sheet(label, rows, parts, point_is_decimal=True)
