"""One file's rows as typed records, read with the conventions of the file as a whole."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from ...schemas.faults import InputError, gather_faults
from ...schemas.sources import RecordFile
from .cells import EXPORTED_BLANKS, Style, convert, whole
from .conventions import DATE_ORDER, DECIMAL, Convention, has_doubt, poll, settle
from .extras import find_extras
from .headers import Layout
from .names import Kind, listed
from .sheet import as_text, tidied

_TEXT = (pl.String, pl.Categorical, pl.Enum)
_KINDS = {DECIMAL: ("number", "integer"), DATE_ORDER: ("date",)}
_FIRST_ROWS = 5000


@dataclass(frozen=True)
class Records:
    """Every data row, bad ones too, with the cells that could not be read and the warnings for the user."""

    frame: pl.DataFrame
    faults: pl.DataFrame
    notes: list[str]


class FileReader:
    def __init__(self, layout: Layout, source: RecordFile, fields: Mapping[str, Kind]) -> None:
        self.layout, self.source, self.fields = layout, source, fields
        self.label = layout.sheet.label
        self.settled: dict[Convention, str | None] = {
            DECIMAL: source.decimal or layout.sheet.decimal,
            DATE_ORDER: source.date_order or layout.sheet.date_order,
        }
        self.provisional = {convention for convention, choice in self.settled.items() if choice is None}
        self.threads = ThreadPoolExecutor(pl.thread_pool_size())

    def parts(self) -> Iterator[Records]:
        last = None
        with self.threads:
            for cells, notes in self._cells():
                decimal, order = self._settle(DECIMAL, cells), self._settle(DATE_ORDER, cells)
                records = self._typed(cells, Style(decimal, order, self.source.earliest_year))
                self._confirm(records.faults)
                yield replace(records, notes=notes)
                last = cells.tail(1) if cells.height else last
            if last is None:
                schema = dict.fromkeys(map(str, self.layout.places.values()), pl.String) | {"row": pl.Int64}
                yield replace(self._typed(pl.DataFrame(schema=schema), Style()), notes=[f"{self.label}: has no rows"])
            elif self.layout.sheet.ends_mid_line and 0 < (last["width"][0] or 0) < len(self.layout.header.cells):
                raise InputError(
                    f"{self.label}: stops in the middle of row {last['row'][0]}, so it seems to be cut off"
                )

    def _cells(self) -> Iterator[tuple[pl.DataFrame, list[str]]]:
        """The rows that are records, and notes on those that are not."""
        parts = self.layout.sheet.parts(self.layout.header)
        coming = self.threads.submit(next, parts, None)
        while (cells := coming.result()) is not None:
            coming = self.threads.submit(next, parts, None)  # parsed while this part is typed
            cells = cells.with_columns(*self.threads.map(tidied, [column for column in cells if column.dtype in _TEXT]))
            extras = find_extras(cells, self.layout, self.fields)
            notes = [
                f'{self.label}: left out {what}, "{rows["text"][0][:60]}", on row {listed(rows["row"].to_list(), 8)}'
                for (what,), rows in extras.filter(pl.col.what != "blank").group_by("what", maintain_order=True)
            ]
            yield cells.filter(~pl.col.row.is_in(extras["row"].implode())) if extras.height else cells, notes

    def _fields_under(self, convention: Convention) -> list[str]:
        return [name for name in self.layout.places if self.fields.get(name) in _KINDS[convention]]

    def _poll(self, convention: Convention, cells: pl.DataFrame) -> pl.DataFrame:
        places = sorted({str(self.layout.places[name]) for name in self._fields_under(convention)})
        return poll(convention, cells.select("row", *places))

    def _verdict(self, convention: Convention, votes: pl.DataFrame | None = None) -> str | None:
        """By these votes, or else by those of the whole file."""
        if votes is None:
            self.provisional.discard(convention)
        polls = [votes] if votes is not None else [self._poll(convention, part) for part, _ in self._cells()]
        usual = convention is DATE_ORDER or self.layout.sheet.point_is_decimal
        return settle(convention, self.label, polls, trust_usual=usual)

    def _settle(self, convention: Convention, cells: pl.DataFrame) -> str:
        if self.settled[convention] is None:
            votes = self._poll(convention, cells.head(_FIRST_ROWS))
            if votes.is_empty() and cells.height > _FIRST_ROWS:
                votes = self._poll(convention, cells)
            self.settled[convention] = self._verdict(convention, None if has_doubt(votes) else votes)
        return self.settled[convention] or convention.choices[0]

    def _confirm(self, faults: pl.DataFrame) -> None:
        """Cells that only the other choice can read put one made from the first rows in doubt."""
        for convention in [convention for convention in self.provisional if faults.height]:
            unread = faults.filter(pl.col.field.is_in(self._fields_under(convention))).select("row", "value")
            choice = self.settled[convention]
            if choice and poll(convention, unread).height and self._verdict(convention) != choice:
                raise InputError(f"{self.label}: its first rows are not written like the rest; say {convention.keys}")

    def _typed(self, cells: pl.DataFrame, style: Style) -> Records:
        read = list(self.threads.map(partial(self._column, cells, style), self.layout.places))
        frame = pl.DataFrame([values for values, _ in read]).with_columns(cells["row"], file=pl.lit(self.label))
        faults = [self._ragged(cells), *(unread for _, unread in read if unread is not None)]
        found = pl.concat(faults, how="diagonal_relaxed").with_columns(file=pl.lit(self.label))
        if "policy_id" in frame and found.height:
            found = found.join(frame.select("row", "policy_id"), on="row", how="left", maintain_order="left")
        return Records(frame, gather_faults([found]), [])

    def _column(self, cells: pl.DataFrame, style: Style, name: str) -> tuple[pl.Series, pl.DataFrame | None]:
        """A column's values, and the faults of any cells that cannot be read."""
        written = cells[str(self.layout.places[name])].alias(name)
        if name in self.source.codes:
            written = as_text(written).replace(self.source.codes[name])
        if name not in self.fields:
            return written if written.dtype == pl.String else as_text(written), None
        values, reason = convert(written, self.fields[name], style)
        if name in self.layout.in_months:
            values, reason = whole(values / 12), "is not a whole number of years, in months"
        if values.null_count() == written.null_count():
            return values.alias(name), None
        unread = values.is_null() & written.is_not_null()
        found = pl.DataFrame({"row": cells["row"].filter(unread), "value": as_text(written.filter(unread))})
        found = found.with_columns(field=pl.lit(name), reason=pl.lit(reason))
        return values.alias(name), found.filter(~pl.col.value.is_in(EXPORTED_BLANKS))

    def _ragged(self, cells: pl.DataFrame) -> pl.DataFrame:
        """A row with a cell too many or too few has its values under the wrong headers."""
        if "width" not in cells:
            return cells.select("row").clear()
        expected = len(self.layout.header.cells)
        needed = max(self.layout.places.values()) + 1
        long = pl.col.width > expected
        cause = pl.when(long).then(pl.lit("; a value that holds the separator needs quotes")).otherwise(pl.lit(""))
        reason = pl.format(f"has {{}} cells, but the header has {expected}{{}}", pl.col.width, cause)
        return cells.filter(long | (pl.col.width < needed)).select("row", reason=reason)
