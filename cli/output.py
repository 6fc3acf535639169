"""Writing a frame to the terminal or a file, in the format asked for."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from enum import StrEnum
from io import BytesIO
from pathlib import Path

import polars as pl

from ..schemas.faults import InputError, RunError
from .terminal import show, warn

SHOWN_ROWS = 1000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    spreadsheet = "spreadsheet"
    parquet = "parquet"
    xlsx = "xlsx"


BY_SUFFIX = {".csv": Format.spreadsheet, ".json": Format.json, ".parquet": Format.parquet, ".xlsx": Format.xlsx}


def write(frame: pl.DataFrame, form: Format | None = None, file: Path | None = None) -> None:
    if file is None and form in (None, Format.table):
        show(frame.head(SHOWN_ROWS))
        if frame.height > SHOWN_ROWS:
            warn(f"These are the first {SHOWN_ROWS:,} of {frame.height:,} rows; --format csv gives them all.")
        return
    form = chosen_format(form, file)
    if file is not None and form is Format.xlsx:
        from .report.cells import spreadsheet

        with spreadsheet(file) as workbook:
            workbook.table("Result", frame)
        return
    # Python does the writing: polars would report a reader that stops early, such as `head`, as a failure.
    with file.open("wb") if file else nullcontext(sys.stdout.buffer) as target:
        target.writelines(_encoded(frame, form))
        target.flush()


def _encoded(frame: pl.DataFrame, form: Format) -> Iterator[bytes]:
    if form is Format.parquet:
        content = BytesIO()
        frame.write_parquet(content)
        yield content.getvalue()
        return
    frame = frame.with_columns(pl.col(pl.Binary).bin.encode("hex"))
    if form is Format.json:
        yield f"{frame.write_json()}\n".encode()
    else:
        cells = flat(frame) if form is Format.csv else _inert(flat(frame))
        yield cells.clear().write_csv().encode()
        for rows in cells.iter_slices():
            yield rows.write_csv(include_header=False).encode()


def chosen_format(form: Format | None, file: Path | None) -> Format:
    """The format asked for, or the one that the file's name stands for."""
    form = form or BY_SUFFIX.get(file.suffix.lower() if file else "")
    if form is None or form is Format.table:
        raise InputError(f"{file}: give a file ending in {', '.join(BY_SUFFIX)}, or choose its --format")
    if file is not None:
        check_target(file)
    elif form is Format.xlsx:
        raise InputError("A workbook needs a file: add --output FILE.xlsx")
    return form


def check_target(file: Path) -> None:
    if file.suffix.lower() == ".duckdb":
        raise InputError(f"{file}: a warehouse is never overwritten with a query's result")
    if file.is_dir():
        raise InputError(f"{file} is a folder; name a file to write")
    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no folder {file.parent}")


def save(file: Path, content: bytes) -> None:
    check_target(file)
    try:
        file.write_bytes(content)
    except PermissionError:
        raise RunError(f"{file} cannot be written. If it is open in another program, close it there.") from None


def flat(frame: pl.DataFrame) -> pl.DataFrame:
    """A list or struct as JSON, which a cell can hold."""
    nested = [name for name, kind in frame.schema.items() if kind.is_nested()]
    as_json = (pl.struct(v=name).struct.json_encode().str.slice(5).str.head(-1).alias(name) for name in nested)
    return frame.with_columns(as_json)


def _inert(frame: pl.DataFrame) -> pl.DataFrame:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    formula = r"^(\s*[=+\-@]|[\t\r])"
    names = pl.Series(frame.columns).str.replace(formula, "'$1")
    frame = frame.cast({pl.selectors.categorical() | pl.selectors.enum(): pl.String})
    safe = frame.with_columns(pl.col(pl.String).str.replace(formula, "'$1"))
    if not safe.equals(frame):
        warn("Text that a spreadsheet would run has an apostrophe in front; --format csv writes it unchanged.")
    return safe.rename(dict(zip(frame.columns, names, strict=True)))
