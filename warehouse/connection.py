"""Opening a warehouse."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ..schemas.faults import InputError, RunError
from .migrations import format_version

DEFAULT_WAREHOUSE = "valuary.duckdb"
# The oldest file format that is no slower; DuckDB 1.x cannot open the one that 2.0 writes by default.
STORAGE_VERSION = "v1.2.0"
WAIT_SECONDS = 30.0


class WarehouseBusy(RunError):
    """Another process holds the file."""


def literal(text: str | Path) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def find_warehouse(path: str | Path | None) -> Path:
    found = Path(path or os.environ.get("VALUARY_WAREHOUSE") or DEFAULT_WAREHOUSE)
    if not found.is_file():
        raise InputError(f"There is no warehouse at {found}. Run a study first, or name one with --warehouse.")
    return found


def check_warehouse(path: Path) -> None:
    """Refuse a file that a run could not publish to, before the work is done."""
    if path.exists():
        try:
            with connect(path, wait=0):
                pass
        except WarehouseBusy:
            pass


@contextmanager
def connect(path: Path, *, write: bool = False, wait: float = WAIT_SECONDS) -> Iterator[duckdb.DuckDBPyConnection]:
    """DuckDB lets in one writer or several readers, so wait for whoever is in the way."""
    options = f"STORAGE_VERSION '{STORAGE_VERSION}'" if write else "READ_ONLY"
    deadline = time.monotonic() + wait
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET enable_progress_bar = false")
        while True:
            try:
                connection.execute(f"ATTACH {literal(path)} AS warehouse (TYPE duckdb, {options}); USE warehouse")
                break
            except duckdb.Error as error:
                if "lock" not in str(error).replace(str(path), "").lower():
                    raise InputError(f"{path} is not a Valuary warehouse: {error}") from None
                if time.monotonic() >= deadline:
                    raise WarehouseBusy(f"{path} is open in another program. Close it there and try again.") from None
                time.sleep(0.2)
        format_version(connection, path)
        yield connection
