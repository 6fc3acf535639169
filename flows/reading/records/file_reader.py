"""One file's rows as typed records, read with the conventions of the file as a whole."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial, reduce

import polars as pl

from ....schemas.faults import InputError, gather_faults
from ....schemas.notes import introduced
from ....schemas.sources import RecordFile
from ..cells.conventions import DATE_ORDER, DECIMAL, Convention, has_doubt, poll, settle, taken_on_trust
from ..cells.conversion import EXPORTED_BLANKS, Notation, convert, whole
from ..cells.guesses import Guess, date_guesses, frequency_guesses, letter_guesses, trust_guess
from ..cells.sexes import SEX_OF_WORD, SexColumn
from ..fields import FieldKind
from ..formats.sheet import as_text, tidied
from ..names import quoted_list, squeezed
from ..numbers import plain_figures
from .headers import RecordLayout
from .non_records import find_extras

_TEXT = (pl.String, pl.Categorical, pl.Enum)
_KINDS = {DECIMAL: ("number", "integer"), DATE_ORDER: ("date",)}
_FIRST_ROWS = 5000
_NO_FAULTS = pl.DataFrame(schema={"row": pl.Int64, "value": pl.String, "reason": pl.String})


@dataclass(frozen=True)
class Records:
    """Every data row, bad ones too, with the cells that could not be read and the warnings for the user."""

    frame: pl.DataFrame
    faults: pl.DataFrame
    notes: list[str]


class FileReader:
    def __init__(self, layout: RecordLayout, source: RecordFile, fields: Mapping[str, FieldKind]) -> None:
        self.layout, self.source, self.fields = layout, source, fields
        self.label = layout.sheet.label
        self.settled: dict[Convention, str | None] = {
            DECIMAL: source.decimal or layout.sheet.decimal,
            DATE_ORDER: source.date_order or layout.sheet.date_order,
        }
        self.provisional = {convention for convention, choice in self.settled.items() if choice is None}
        self.threads = ThreadPoolExecutor(pl.thread_pool_size())
        self.guesses: list[Guess] = []
        self.said: set[tuple[str, type]] = set()
        # The sexes of two lives are written in one language, so their columns are judged together.
        self.sex_places = {name: place for name, place in layout.places.items() if fields.get(name) == "sex"}
        self.sexes = SexColumn(" ".join(map(layout.header.cell, self.sex_places.values())))
        self.all_sexes_seen = False

    def parts(self) -> Iterator[Records]:
        last = None
        with self.threads:
            for cells, notes in self._cells():
                notation = self._notation(cells)
                records = self._typed(cells, notation)
                self._confirm(records.faults)
                yield replace(records, notes=[*notes, *self._new_notes(cells, notation)])
                last = cells.tail(1) if cells.height else last
            if last is None:
                schema = dict.fromkeys(map(str, self.layout.places.values()), pl.String) | {"row": pl.Int64}
                yield replace(
                    self._typed(pl.DataFrame(schema=schema), Notation()), notes=[f"{self.label}: has no rows"]
                )
            elif self.layout.sheet.ends_mid_line and 0 < (last["width"][0] or 0) < len(self.layout.header.cells):
                raise InputError(
                    f"{self.label}: stops in the middle of row {last['row'][0]}, so it seems to be cut off"
                )

    def _notation(self, cells: pl.DataFrame) -> Notation:
        decimal, order = self._settle(DECIMAL, cells), self._settle(DATE_ORDER, cells)
        keys, own_origin, sexes = self.source, self.layout.sheet.date_origin, self._settle_sexes(cells)
        return Notation(decimal, order, keys.earliest_year, keys.date_origin, own_origin, keys.time_zone, sexes)

    def _cells(self) -> Iterator[tuple[pl.DataFrame, list[str]]]:
        """The rows that are records, and notes on those that are not."""
        parts = self.layout.sheet.parts(self.layout.header)
        coming = self.threads.submit(next, parts, None)
        while (cells := coming.result()) is not None:
            coming = self.threads.submit(next, parts, None)  # parse the next part while this one is converted
            cells = cells.with_columns(*self.threads.map(tidied, [column for column in cells if column.dtype in _TEXT]))
            extras = find_extras(cells, self.layout, self.fields)
            notes = [
                f'{self.label}: left out {what}, "{rows["text"][0][:60]}", on row {quoted_list(list(rows["row"]), 8)}'
                for (what,), rows in extras.filter(pl.col.what != "blank").group_by("what", maintain_order=True)
            ]
            yield cells.filter(~pl.col.row.is_in(extras["row"].implode())) if extras.height else cells, notes

    def _fields_under(self, convention: Convention) -> list[str]:
        return [name for name in self.layout.places if self.fields.get(name) in _KINDS[convention]]

    def _poll(self, convention: Convention, cells: pl.DataFrame) -> pl.DataFrame:
        places = sorted({str(self.layout.places[name]) for name in self._fields_under(convention)})
        return poll(convention, cells.select("row", *places))

    def _verdict(self, convention: Convention, votes: pl.DataFrame | None = None) -> str | None:
        """Settle a convention from these votes or, if there are none, from the whole file."""
        if votes is None:
            self.provisional.discard(convention)
        polls = [votes] if votes is not None else [self._poll(convention, part) for part, _ in self._cells()]
        usual = convention is DATE_ORDER or self.layout.sheet.point_is_decimal
        choice = settle(convention, self.label, polls, trust_usual=usual)
        if (cell := taken_on_trust(polls)) and not (convention is DECIMAL and self.layout.sheet.stores_numbers):
            field = next(name for name, place in self.layout.places.items() if str(place) == cell["column"])
            self.guesses.append(trust_guess(convention, cell, field))
        return choice

    def _settle(self, convention: Convention, cells: pl.DataFrame) -> str:
        if self.settled[convention] is None:
            votes = self._poll(convention, cells.head(_FIRST_ROWS))
            if votes.is_empty() and cells.height > _FIRST_ROWS:
                votes = self._poll(convention, cells)
            self.settled[convention] = self._verdict(convention, None if has_doubt(votes) else votes)
        return self.settled[convention] or convention.choices[0]

    def _settle_sexes(self, cells: pl.DataFrame) -> SexColumn:
        """What a letter means depends on the other codes, which may come in a later part of the file."""
        if not self.sex_places or self.all_sexes_seen:
            return self.sexes

        def with_codes(sexes: SexColumn, part: pl.DataFrame) -> SexColumn:
            for name, place in self.sex_places.items():
                texts = as_text(part[str(place)].unique()).drop_nulls().to_list()
                sexes = sexes.with_codes(texts, self.source.codes.get(name, {}))
            return sexes

        earlier, self.sexes = self.sexes, with_codes(self.sexes, cells)
        stated = {squeezed(code) for name in self.sex_places for code in self.source.codes.get(name, {})}
        if self.sexes.doubtful() - stated:
            self.sexes, self.all_sexes_seen = reduce(with_codes, (part for part, _ in self._cells()), self.sexes), True
        if misread := earlier.codes & self.sexes.doubtful() - stated:
            raise InputError(f'{self.label}: the sex "{min(misread).upper()}" {self.sexes.doubt()}')
        return self.sexes

    def _new_notes(self, cells: pl.DataFrame, notation: Notation) -> Iterator[str]:
        """Report each guess only once for a file."""
        places, sheet = self.layout.places, self.layout.sheet
        kinds = {name: self.fields[name] for name in places if name in self.fields}
        dates = pl.DataFrame([self._written(cells, name) for name, kind in kinds.items() if kind == "date"])
        guesses, self.guesses = [*self.guesses, *date_guesses(dates, cells["row"], notation)], []
        for name, kind in kinds.items():
            if kind in ("sex", "frequency") and name not in self.source.codes:
                codes = cells[str(places[name])].unique()
                meanings, _ = convert(codes, kind, notation)
                guesses += (letter_guesses if kind == "sex" else frequency_guesses)(name, codes, meanings)
            elif kind in _KINDS[DECIMAL] and (note := sheet.column_notes.get(places[name])):
                guesses.append((name, note))
        for name in [name for name in places if not self._is_used(name)]:
            if (found := self._valueless(cells, name)).height:
                row, value, reason = found.row(0)
                guesses.append((name, f', row {row}: "{value}" in {name} {reason}; such cells were kept as text'))
        for topic, note in guesses:
            if (topic, type(note)) not in self.said:
                self.said.add((topic, type(note)))
                yield introduced(self.label, note)

    def _confirm(self, faults: pl.DataFrame) -> None:
        """If some cells can be read only in the other way, check the choice against the whole file."""
        for convention in [convention for convention in self.provisional if faults.height]:
            unread = faults.filter(pl.col.field.is_in(self._fields_under(convention))).select("row", "value")
            choice = self.settled[convention]
            if choice and poll(convention, unread).height and self._verdict(convention) != choice:
                raise InputError(f"{self.label}: its first rows are not written like the rest; say {convention.keys}")

    def _typed(self, cells: pl.DataFrame, notation: Notation) -> Records:
        read = list(self.threads.map(partial(self._column, cells, notation), self.layout.places))
        frame = pl.DataFrame([values for values, _ in read]).with_columns(cells["row"], file=pl.lit(self.label))
        faults = [self._ragged(cells), *(unread for _, unread in read if unread is not None)]
        found = pl.concat(faults, how="diagonal_relaxed").with_columns(file=pl.lit(self.label))
        if "policy_id" in frame and found.height:
            found = found.join(frame.select("row", "policy_id"), on="row", how="left", maintain_order="left")
        return Records(frame, gather_faults([found]), [])

    def _column(self, cells: pl.DataFrame, notation: Notation, name: str) -> tuple[pl.Series, pl.DataFrame | None]:
        """Return a column's values, and a fault for each cell that cannot be read."""
        written = self._written(cells, name)
        if not self._is_used(name):
            return written if written.dtype == pl.String else as_text(written), None
        faults = [valueless := self._valueless(cells, name)]
        if valueless.height:
            written = written.set(cells["row"].is_in(valueless["row"].implode()), None)
        if name not in self.fields:
            return as_text(written), valueless.with_columns(field=pl.lit(name))
        values, reason = convert(written, self.fields[name], notation)
        if name in self.layout.in_months:
            values, reason = whole(values / 12), "is not a whole number of years, in months"
        if values.null_count() > written.null_count():
            unread = values.is_null() & written.is_not_null()
            found = pl.DataFrame({"row": cells["row"].filter(unread), "value": as_text(written.filter(unread))})
            faults.append(found.with_columns(reason=pl.lit(reason)).filter(~pl.col.value.is_in(EXPORTED_BLANKS)))
        return values.alias(name), pl.concat(faults, how="vertical_relaxed").with_columns(field=pl.lit(name))

    def _written(self, cells: pl.DataFrame, name: str) -> pl.Series:
        written = cells[str(self.layout.places[name])].alias(name)
        if not (codes := self.source.codes.get(name)):
            return written
        written = as_text(written)
        found = written.drop_nulls().unique()
        if self.fields.get(name) == "sex":
            # The study's codes become words, so that its M is never doubted. A code matches in upper or lower case.
            codes = {
                code: {"M": "male", "F": "female"}.get(SEX_OF_WORD.get(squeezed(sex), ""), sex)
                for code, sex in codes.items()
            }
            folded = {code.casefold(): sex for code, sex in codes.items()}
            codes = {text: folded[text.casefold()] for text in found if text.casefold() in folded} | codes
        wide = {text: codes[plain] for text, plain in zip(found, plain_figures(found), strict=True) if plain in codes}
        return written.replace(wide | codes)

    def _is_used(self, name: str) -> bool:
        """Whether a column is a field, or the study names it. Faults in any other column stop nothing."""
        return name in self.fields or name in self.source.named_columns()

    def _valueless(self, cells: pl.DataFrame, name: str) -> pl.DataFrame:
        """List a column's spreadsheet errors and uncalculated formulas, except those that `codes` explains."""
        place, known = self.layout.places[name], self.layout.sheet.valueless
        if (found := known.filter(place=place) if known.height else known).is_empty():
            return _NO_FAULTS
        texts = cells.select("row", value=str(place)).filter(~pl.col.value.is_in(list(self.source.codes.get(name, {}))))
        return texts.join(found, on="row", maintain_order="left").select(_NO_FAULTS.columns)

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
