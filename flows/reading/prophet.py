"""Prophet model point files: CSV with a marker at the start of each line."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import polars as pl

from ...schemas.faults import InputError
from .sheet import Row, Sheet


def as_model_points(sheet: Sheet) -> Sheet:
    """The sheet without Prophet's own lines and markers, if it has them."""
    head = {row.cells[0].upper(): row for row in reversed(list(islice(sheet.rows(), 20)))}
    marked = head.get("!") or head.get("&")
    if marked is None or not head.keys() & {"*", "NUMLINES", "VARIABLE_TYPES"}:
        return sheet
    declared = head["NUMLINES"].cell(1) if "NUMLINES" in head else ""
    types = head["VARIABLE_TYPES"].cells[1:] if "VARIABLE_TYPES" in head else []
    orders = {{"dd": "day_first", "dm": "month_first"}.get(kind[:2].lower()) for kind in types} - {None}

    def rows() -> Iterator[Row]:
        yield Row(marked.number, ["", *marked.cells[1:]])

    def parts(header: Row) -> Iterator[pl.DataFrame]:
        found = 0
        marker = pl.col("0").str.strip_chars().fill_null("")
        for part in sheet.parts(header):
            part = part.filter(~marker.is_in(["!", "&"]) & ~marker.str.starts_with("#"))
            found += part.select((marker == "*").sum()).item()
            yield part.with_columns(pl.when(marker != "*").then(pl.col("0")).alias("0"))
        if declared.isdecimal() and int(declared) != found:
            raise InputError(
                f"{sheet.label}: NUMLINES declares {int(declared):,} model points but the file has {found:,}; "
                "it may be cut off"
            )

    return replace(sheet, rows=rows, parts=parts, date_order=orders.pop() if len(orders) == 1 else None)
