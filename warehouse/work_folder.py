"""The folder beside a warehouse in which each run has a stage of its own, locked for as long as its process lives.

A stage whose lock is free was left behind: by a kill, or because the warehouse could not take the run.
"""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import polars as pl

from ..schemas.faults import RunError
from .staging import Stage

UNFINISHED_KEPT_SECONDS = 7 * 24 * 3600


def work_folder(warehouse: Path) -> Path:
    return warehouse.with_name(f"{warehouse.name}.work")


@contextmanager
def new_stage(warehouse: Path) -> Iterator[Stage]:
    """It outlives the block only if it holds work worth having: a sealed run, or finished batches."""
    stage = Stage(work_folder(warehouse) / uuid4().hex)
    with _locked(stage):
        try:
            stage.folder.mkdir()
            yield stage
        finally:
            if not (stage.record() or stage.finished_batches()):
                discard(stage)


def left_behind(warehouse: Path, name: str = "[0-9a-f]" * 32) -> Iterator[Stage]:
    """The stages of no living run, each locked while the caller has it."""
    for folder in sorted(work_folder(warehouse).glob(name)):
        with _locked(Stage(folder)) as ours:
            if ours and folder.is_dir():
                yield Stage(folder)


def discard(stage: Stage) -> None:
    # Its notes go first, so that a kill on the way leaves nothing that passes for finished work.
    for note in stage.folder.glob("*.json"):
        note.unlink()
    shutil.rmtree(stage.folder, ignore_errors=True)


def resume(stage: Stage, warehouse: Path, fingerprint: str, purpose: str) -> None:
    """Take over the batches that an earlier attempt finished on the very same inputs, and clear away dead ends.

    `purpose` names the study and date: an unfinished attempt at those from other inputs has been overtaken.
    """
    stage.write_note("attempt", {"fingerprint": fingerprint, "purpose": purpose})
    for other in left_behind(warehouse):
        attempt = other.note("attempt")
        if attempt.get("fingerprint") == fingerprint:
            _take_batches(other, stage)
        old = time.time() - other.folder.stat().st_mtime > UNFINISHED_KEPT_SECONDS
        if not other.record() and (old or attempt.get("purpose", purpose) == purpose):
            discard(other)


def discard_copies(warehouse: Path, fingerprint: str) -> None:
    for other in left_behind(warehouse):
        if other.note("attempt").get("fingerprint") == fingerprint:
            discard(other)


def _take_batches(source: Stage, target: Stage) -> None:
    for part in sorted({*source.finished_batches()} - {*target.finished_batches()}):
        try:
            frames = [pl.read_parquet(file, glob=False) for file in source.batch_files(part)]
        except (OSError, pl.exceptions.PolarsError):  # a power cut can leave a file short
            continue
        try:
            for old, new in zip(source.batch_files(part), target.batch_files(part), strict=True):
                new.parent.mkdir(parents=True, exist_ok=True)
                os.link(old, new)
        except OSError:  # not every file system has links
            target.write_batch(part, *frames)


@contextmanager
def _locked(stage: Stage) -> Iterator[bool]:
    """Whether the stage's lock was free. SQLite's lock works on every platform, and a kill releases it."""
    file = stage.folder.with_suffix(".lock")
    try:
        with closing(_open_lock(file)) as lock:
            yield _acquire(lock, file)
    finally:
        if not stage.folder.exists():
            with suppress(OSError):
                file.unlink(missing_ok=True)
                file.parent.rmdir()


def _open_lock(file: Path, tries: int = 5) -> sqlite3.Connection:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        return sqlite3.connect(file, timeout=0)
    except (FileExistsError, sqlite3.OperationalError) as error:
        if tries:  # another run, as it ends, removes the folder if it is empty
            return _open_lock(file, tries - 1)
        raise RunError(f"{file.parent} cannot be written to: {error}") from None


def _acquire(lock: sqlite3.Connection, file: Path) -> bool:
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return False
        raise RunError(f"{file} cannot be locked: {error}") from None
    return True
