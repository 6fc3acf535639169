"""Files with a row for each policy, exit or member."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import polars as pl

from ...schemas.faults import InputError, gather_faults
from ...schemas.sources import RecordFile
from .cells import EXPORTED_BLANKS, TYPES, Style, convert, whole
from .conventions import DATE_ORDER, DECIMAL, Convention, has_doubt, poll, settle
from .extras import find_extras
from .files import source_files
from .headers import Layout, find_layout
from .names import PORTFOLIO, Kind, listed
from .sheet import as_text

_KINDS = {DECIMAL: ("number", "integer"), DATE_ORDER: ("date",)}


@dataclass(frozen=True)
class Records:
    """Every data row, bad ones too, with the cells that could not be read and the warnings for the user."""

    frame: pl.DataFrame
    faults: pl.DataFrame
    notes: list[str]


def read_portfolio(source: RecordFile) -> Iterator[Records]:
    """The policies, in parts of bounded size and one schema. There is always a first part."""
    return _read(source, PORTFOLIO)


def read_records(source: RecordFile, fields: Mapping[str, Kind]) -> Records:
    """The whole of a file. A field that neither the file nor `defaults` has is absent from the frame."""
    parts = list(_read(source, fields))
    notes = [note for part in parts for note in part.notes]
    return Records(pl.concat(part.frame for part in parts), gather_faults(part.faults for part in parts), notes)


def find_layouts(source: RecordFile, fields: Mapping[str, Kind]) -> list[Layout]:
    paths = source_files(source)
    folder = os.path.commonpath([path.parent for path in paths])
    layouts, errors = [], []
    for path in paths:
        try:
            layouts.append(find_layout(path, path.relative_to(folder).as_posix(), source, fields))
        except InputError as error:
            errors.append(error)
    if errors:
        raise InputError.together(errors)
    return layouts


def _read(source: RecordFile, fields: Mapping[str, Kind]) -> Iterator[Records]:
    defaults = _defaults(source, fields)
    layouts = find_layouts(source, fields)
    found = dict.fromkeys([*(name for layout in layouts for name in layout.places), *defaults])
    kinds: dict[str, Kind] = {name: fields.get(name, "text") for name in [*fields, *found] if name in found}
    if unknown := [name for name in source.codes if name not in kinds]:
        raise InputError(f"{source.file.name}: codes are given for {listed(unknown)}, but it has no such column")
    for layout in layouts:
        notes = layout.notes
        if lacking := [name for name in kinds if name not in layout.places and name not in defaults]:
            notes.append(f"{layout.sheet.label}: lacks {listed(lacking)}, which the other files have; read as blank")
        for part in _File(layout, source, fields).parts():
            absent = (
                pl.lit(None, TYPES[kind]).alias(name) for name, kind in kinds.items() if name not in layout.places
            )
            frame = part.frame.with_columns(absent).select("file", "row", pl.selectors.by_name(kinds))
            yield Records(_filled(frame, defaults, part.faults), part.faults, [*notes, *part.notes])
            notes = []


def _defaults(source: RecordFile, fields: Mapping[str, Kind]) -> dict[str, pl.Expr]:
    defaults = {}
    for name, stated in source.defaults.items():
        text = pl.Series("value", [str(stated).lower() if isinstance(stated, bool) else str(stated)])
        kind = fields.get(name, "text")
        order = source.date_order or (kind == "date" and _own_order(text)) or "day_first"
        value, reason = convert(text, kind, Style(date_order=order, earliest_year=source.earliest_year))
        if name in ("file", "row"):
            raise InputError(f"defaults.{name}: this name is reserved")
        if value.has_nulls():
            why = reason if isinstance(reason, str) else text.to_frame().select(reason).item()
            raise InputError(f'defaults.{name}: "{stated}" {why}')
        defaults[name] = pl.lit(value.item(), value.dtype)
    return defaults


def _own_order(text: pl.Series) -> str | None:
    votes = poll(DATE_ORDER, text.to_frame().with_columns(row=1))
    return settle(DATE_ORDER, "defaults", [votes], trust_usual=True)


def _filled(frame: pl.DataFrame, defaults: Mapping[str, pl.Expr], faults: pl.DataFrame) -> pl.DataFrame:
    """Defaults fill what is blank, never what could not be read."""

    def filled(name: str) -> pl.Expr:
        unread = pl.col.row.is_in(faults.filter(field=name)["row"].implode())
        return pl.when(~unread).then(pl.col(name).fill_null(defaults[name])).alias(name)

    return frame.with_columns(map(filled, defaults))


class _File:
    """One file's rows, read with the conventions of the file as a whole."""

    def __init__(self, layout: Layout, source: RecordFile, fields: Mapping[str, Kind]) -> None:
        self.layout, self.source, self.fields = layout, source, fields
        self.label = layout.sheet.label
        self.settled: dict[Convention, str | None] = {
            DECIMAL: source.decimal or layout.sheet.decimal,
            DATE_ORDER: source.date_order or layout.sheet.date_order,
        }

    def parts(self) -> Iterator[Records]:
        last = None
        for cells, notes in self._cells():
            decimal, order = self._settle(DECIMAL, cells), self._settle(DATE_ORDER, cells)
            yield replace(self._typed(cells, Style(decimal, order, self.source.earliest_year)), notes=notes)
            last = cells.tail(1) if cells.height else last
        if last is None:
            schema = dict.fromkeys(map(str, self.layout.places.values()), pl.String) | {"row": pl.Int64}
            yield replace(self._typed(pl.DataFrame(schema=schema), Style()), notes=[f"{self.label}: has no rows"])
        elif self.layout.sheet.ends_mid_line and (last["width"][0] or 1 << 20) < len(self.layout.header.cells):
            raise InputError(f"{self.label}: stops in the middle of row {last['row'][0]}, so it seems to be cut off")

    def _cells(self) -> Iterator[tuple[pl.DataFrame, list[str]]]:
        """The rows that are records, trimmed, with each accented letter stored in one way."""
        for cells in self.layout.sheet.parts(self.layout.header):
            trimmed = pl.col(pl.String).str.strip_chars()
            cells = cells.with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
            cells = cells.with_columns(pl.when(trimmed != "").then(trimmed.str.normalize("NFC")).name.keep())
            extras = find_extras(cells, self.layout, self.fields)
            notes = [
                f'{self.label}: left out {what}, "{rows["text"][0][:60]}", on row {listed(rows["row"].to_list(), 8)}'
                for (what,), rows in extras.filter(pl.col.what != "blank").group_by("what", maintain_order=True)
            ]
            yield cells.filter(~pl.col.row.is_in(extras["row"].implode())) if extras.height else cells, notes

    def _settle(self, convention: Convention, cells: pl.DataFrame) -> str:
        if self.settled[convention] is None:
            places = {str(at) for name, at in self.layout.places.items() if self.fields.get(name) in _KINDS[convention]}
            polls = [poll(convention, cells.select("row", *sorted(places)))]
            if has_doubt(polls[0]):
                polls = [poll(convention, part.select("row", *sorted(places))) for part, _ in self._cells()]
            usual = convention is DATE_ORDER or self.layout.sheet.point_is_decimal
            self.settled[convention] = settle(convention, self.label, polls, trust_usual=usual)
        return self.settled[convention] or convention.choices[0]

    def _typed(self, cells: pl.DataFrame, style: Style) -> Records:
        columns, faults = [], [self._ragged(cells)]
        for name, place in self.layout.places.items():
            kind = self.fields.get(name, "text")
            typed = written = cells[str(place)]
            if name in self.source.codes:
                typed = as_text(written).replace(self.source.codes[name])
            if name not in self.fields:
                columns.append((typed if typed.dtype == pl.String else as_text(typed)).alias(name))
                continue
            values, reason = convert(typed, kind, style)
            if name in self.layout.in_months:
                values, reason = whole(values / 12), "is not a whole number of years, in months"
            columns.append(values.alias(name))
            if values.null_count() > typed.null_count():
                unread = values.is_null() & typed.is_not_null()
                found = pl.DataFrame({"row": cells["row"].filter(unread), "value": as_text(typed.filter(unread))})
                found = found.filter(~pl.col.value.is_in([*EXPORTED_BLANKS, ""]))
                why = pl.lit(reason) if isinstance(reason, str) else reason
                faults.append(found.with_columns(field=pl.lit(name), reason=why))
        frame = cells.select(*columns, row="row").with_columns(file=pl.lit(self.label))
        found = pl.concat(faults, how="diagonal_relaxed").with_columns(file=pl.lit(self.label))
        if "policy_id" in frame and found.height:
            found = found.join(frame.select("row", "policy_id"), on="row", how="left", maintain_order="left")
        return Records(frame, gather_faults([found]), [])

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
