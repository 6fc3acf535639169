"""The one shape that every kind of file takes once opened: numbered rows of cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

PART_ROWS = 500_000
MOST_COLUMNS = 16_384


class Row(NamedTuple):
    """A row that is not empty, numbered as the user's editor numbers it. Its cells are trimmed; a blank one is ""."""

    number: int
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


@dataclass
class Sheet:
    """A text file, a worksheet, a Parquet file or a database table.

    `parts` gives the rows under a header as frames: `row`, then a column for each of the header's cells, named "0",
    "1" and so on. A text file adds `width`, the number of cells, for the rows that have more or fewer than the header.
    """

    label: str
    rows: Callable[[], Iterator[Row]]
    parts: Callable[[Row], Iterator[pl.DataFrame]]
    name: str | None = None
    chosen_by: str = "sheet"
    decimal: str | None = None  # the decimal mark, where the format fixes it
    point_is_decimal: bool = False  # whether 1.234 is a fraction when nothing else in the file tells
    date_order: str | None = None
    ends_mid_line: bool = False
    notes: list[str] = field(default_factory=list)


def frame_sheet(label: str, cells: pl.DataFrame, **facts: object) -> Sheet:
    """A sheet that is already in memory, as `row` and columns of text."""

    def rows() -> Iterator[Row]:
        for number, *texts in cells.iter_rows():
            if any(trimmed := [(text or "").strip() for text in texts]):
                yield Row(number, trimmed)

    def parts(header: Row) -> Iterator[pl.DataFrame]:
        return cells.filter(pl.col("row") > header.number).iter_slices(PART_ROWS)

    return Sheet(label, rows, parts, **facts)  # pyright: ignore[reportArgumentType]


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type as a user would write them: trimmed, whole numbers without ".0", and null where blank."""
    if cells.dtype.is_float():
        return cells.cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration, pl.Object):
        texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells.to_list()]
        cells = pl.Series(cells.name, [None if text is None else str(text) for text in texts], pl.String)
    return tidied(cells)


def tidied(cells: pl.Series) -> pl.Series:
    """Text trimmed, null where blank, and with each accented letter stored in one way."""
    texts = cells.cast(pl.String)
    # Most columns need none of it, which one search of the whole column shows faster than a search of each cell.
    joined = texts.str.join("\0")
    if joined.str.contains(r"[^\x00!-~]").item():
        texts = texts.str.strip_chars()
        texts = texts.str.normalize("NFC") if joined.str.contains(r"\p{M}").item() else texts
    blank = texts == ""
    return texts.set(blank.fill_null(False), None) if blank.any() else texts
