"""Opening a warehouse. DuckDB lets in one writing process or several readers, so each visit is kept short."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from ..schemas.faults import InputError, RunError
from .files import is_database, log_of
from .migrations import format_version, migrate
from .sql_text import literal

DEFAULT_WAREHOUSE = "valuary.duckdb"
# DuckDB 1.x cannot open the format that 2.0 writes by default. This is the oldest format that is no slower.
STORAGE_VERSION = "v1.2.0"
WAIT_SECONDS = 60.0
BULK_MEMORY = "1GB"
BULK_THREADS = 4
THIS_SESSION = "this Python session"
LOCKED = ("set lock", "used by another process", "already open", "sharing violation")

_idle: dict[int, list[DuckDBPyConnection]] = {}  # by process id, as a connection does not survive a fork
_one_writer = threading.Lock()  # the file's lock keeps out other processes, but not our own threads


class WarehouseBusy(RunError):
    """Somebody else holds the file."""


def default_warehouse(folder: Path) -> Path:
    return Path(os.environ.get("VALUARY_WAREHOUSE") or folder / DEFAULT_WAREHOUSE)


def find_warehouse(path: str | Path | None) -> Path:
    found = Path(path or default_warehouse(Path())).expanduser()
    if not found.is_file():
        raise InputError(f"There is no warehouse at {found}. Run a study first, or name one with --warehouse.")
    return found.resolve()


def is_made(path: Path) -> bool:
    """An empty file, such as `mktemp` leaves, does not count."""
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def check_warehouse(path: Path, consequence: str = "no run can be published to it") -> None:
    """Refuse a file that a run could not publish to, before the work is done."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the warehouse's file, such as {path / DEFAULT_WAREHOUSE}")
    if is_made(path):
        with suppress(WarehouseBusy), connect(path, wait=0):
            pass
        if not os.access(path, os.W_OK):
            raise RunError(f"{path} is read-only, so {consequence}.")


@contextmanager
def connect(path: Path, *, wait: float = WAIT_SECONDS, spill: Path | None = None) -> Iterator[DuckDBPyConnection]:
    """Open the warehouse read-only. With a folder to `spill` to, DuckDB keeps its memory within a limit."""
    with _open(path, "READ_ONLY", wait, spill) as connection:
        connection.execute("BEGIN TRANSACTION READ ONLY")
        format_version(connection, path)
        yield connection
        connection.rollback()


@contextmanager
def transaction(path: Path, *, spill: Path, wait: float = WAIT_SECONDS) -> Iterator[DuckDBPyConnection]:
    """Make all of the changes or none. The warehouse is first created, or brought to the current format."""
    deadline = time.monotonic() + wait
    if made := path.exists():
        # Opening a database for writing can change it, so check first, read-only, that it is a warehouse.
        with connect(path, wait=wait):
            pass
    options = "READ_WRITE" if made else f"STORAGE_VERSION '{STORAGE_VERSION}'"
    with (
        _one_writer,
        _open(path, options, deadline - time.monotonic(), spill) as connection,
        _room_for_log(connection, path),
    ):
        connection.begin()
        migrate(connection, path)
        yield connection
        connection.commit()


@contextmanager
def _room_for_log(connection: DuckDBPyConnection, path: Path) -> Iterator[None]:
    """If a folder has "?" in its name, DuckDB puts its log in other folders. Make those, and remove them after."""
    folders = [folder for folder in log_of(path).parents if folder not in path.parents]
    log_of(path).parent.mkdir(parents=True, exist_ok=True)
    try:
        yield
        if folders:
            connection.execute("CHECKPOINT")
    finally:
        with suppress(OSError):
            for folder in folders:
                folder.rmdir()


@contextmanager
def _open(path: Path, options: str, wait: float, spill: Path | None) -> Iterator[DuckDBPyConnection]:
    deadline = time.monotonic() + wait
    with _engine(spill) as engine:
        while holder := _attach(engine, path, options):
            if holder == THIS_SESSION and (shared := _share(path)):
                with shared:
                    yield shared
                return
            if time.monotonic() >= deadline:
                raise WarehouseBusy(f"{path} is open in {holder}. Close it there, then try again.")
            time.sleep(0.1)
        yield engine
        if spill is None:
            engine.execute("USE memory; DETACH warehouse")


@contextmanager
def _engine(spill: Path | None) -> Iterator[DuckDBPyConnection]:
    """Give DuckDB with no file open. It is slower to start than most queries, so we keep it for the next one."""
    idle = _idle.setdefault(os.getpid(), [])
    engine = None
    with suppress(IndexError):
        engine = None if spill else idle.pop()
    if engine is None:
        engine = duckdb.connect(config={"autoinstall_known_extensions": False})
        with suppress(duckdb.InvalidInputException):  # a notebook without ipywidgets refuses this, and shows no bar
            engine.execute("SET enable_progress_bar = false")
    with ExitStack() as closing:
        closing.callback(engine.close)
        if spill:  # by default, DuckDB takes most of the machine's memory
            engine.execute(f"SET memory_limit = '{BULK_MEMORY}'; SET temp_directory = {literal(spill)}")
            engine.execute(f"SET threads = least(current_setting('threads'), {BULK_THREADS})")
            engine.execute("SET max_vacuum_tasks = 0")  # closing would otherwise write every new row again
        yield engine
        if not spill:
            closing.pop_all()
            idle.append(engine)


def _attach(engine: DuckDBPyConnection, path: Path, options: str) -> str | None:
    """Open the file. If somebody else holds it, return who that is."""
    try:
        engine.execute(f"ATTACH {literal(path)} AS warehouse (TYPE duckdb, {options}); USE warehouse")
    except duckdb.Error as error:
        cause = str(error).replace(str(path), "").lower()
        if "already attached" in cause:
            return THIS_SESSION
        if any(sign in cause for sign in LOCKED):
            return "another program"
        if _is_another_kind_of_file(path):
            raise InputError(f"{path} is not a Valuary warehouse, and was not changed. {error}") from None
        raise RunError(f"{path} cannot be opened. {error}") from None
    return None


def _is_another_kind_of_file(path: Path) -> bool:
    """A file that cannot be read may still be a good warehouse, so it does not count."""
    try:
        return not is_database(path)
    except OSError:
        return False


def _share(path: Path) -> DuckDBPyConnection | None:
    """Connect to a database that this Python session has already opened, for example in a notebook."""
    try:
        return duckdb.connect(path)
    except duckdb.Error:
        return None
