"""Writing a frame to the terminal or a file, in the format asked for."""

import sys
from enum import StrEnum
from pathlib import Path

import polars as pl

from ..schemas.faults import InputError
from .terminal import show, warn

SHOWN_ROWS = 1000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    spreadsheet = "spreadsheet"
    parquet = "parquet"


BY_SUFFIX = {".csv": Format.spreadsheet, ".json": Format.json, ".parquet": Format.parquet}


def write(frame: pl.DataFrame, form: Format | None = None, file: Path | None = None) -> None:
    if file is None and form in (None, Format.table):
        show(frame.head(SHOWN_ROWS))
        if frame.height > SHOWN_ROWS:
            warn(f"These are the first {SHOWN_ROWS:,} of {frame.height:,} rows; --format csv gives them all.")
        return
    form = form or BY_SUFFIX.get(file.suffix.lower() if file else "")
    if form in (None, Format.table):
        raise InputError(f"{file}: give a file ending in {', '.join(BY_SUFFIX)}, or choose its --format")
    if file is not None and file.suffix == ".duckdb":
        raise InputError(f"{file}: a warehouse is never overwritten with a query's result")
    sys.stdout.flush()
    target = file or sys.stdout.buffer
    if form is Format.parquet:
        frame.write_parquet(target)
    elif form is Format.json:
        text = f"{frame.write_json()}\n".encode()
        (file.write_bytes if file else sys.stdout.buffer.write)(text)
    elif form is Format.csv:
        _flat(frame).write_csv(target)
    else:
        _inert(_flat(frame)).write_csv(target)


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    """A list or struct as JSON, which a CSV cell can hold."""
    nested = [name for name, kind in frame.schema.items() if kind.is_nested()]
    as_json = (pl.struct(v=name).struct.json_encode().str.slice(5).str.head(-1).alias(name) for name in nested)
    return frame.with_columns(as_json)


def _inert(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    formula = r"^(\s*[=+\-@]|[\t\r])"
    names = pl.Series(frame.columns).str.replace(formula, "'$1")
    safe = frame.with_columns(pl.col(pl.String).str.replace(formula, "'$1"))
    if not safe.equals(frame):
        warn("Text that a spreadsheet would run has an apostrophe in front; --format csv writes it unchanged.")
    return safe.rename(dict(zip(frame.columns, names, strict=True)))
