"""Telling which columns of a block hold ages, keys, notes and rates."""

import re

from ....schemas.rate_sources import TableSource
from ..fields import spelt_as
from ..names import squeezed
from ..numbers import is_number
from . import labels
from .age_blocks import AgeBlock
from .grid import Grid, idle_text_keys
from .note_columns import holds_remarks, needless

_FRACTION = re.compile(r"0?[.,]\d+|[01]([.,]0+)?|")


class Columns:
    def __init__(self, grid: Grid, block: AgeBlock, source: TableSource) -> None:
        self.grid, self.block, self.source = grid, block, source
        width = max(len(row.cells) for row in [block.header, *block.body])
        self.names = {place: block.label(place) for place in range(width)}
        self.axis_name = block.header.cell(block.axis)
        self.ages = sorted({block.axis, *(p for p in self.names if labels.is_age(block.header.cell(p)))})
        self.by_duration = labels.is_duration(self.axis_name) or labels.is_year(self.axis_name)
        others = [place for place in self.names if place not in self.ages]
        ages = [row.cell(block.axis) for row in block.body]
        self.keyed = {p: key for p in others if (key := self._key_in(p, repeats=len(set(ages)) < len(ages)))}
        self.remarks = self._needless_keys()
        self.keyed = {place: key for place, key in self.keyed.items() if place not in self.remarks}
        self.values = [
            place
            for place in others
            if place not in (*self.keyed, *self.remarks)
            and (place > block.axis or labels.measure_in(self.names[place]) or self._is_before_the_ages(place))
            and not labels.is_year(self.names[place])
            and any(is_number(row.cell(place)) for row in block.body)
        ]
        noted = [p for p in self.values if holds_remarks(self.names[p], (row.cell(p) for row in block.body))]
        if len(noted) < len(self.values) and source.column not in [self.names[place] for place in noted]:
            self.values, self.remarks = [place for place in self.values if place not in noted], self.remarks + noted
        self.select = self._select_columns()
        self.series = self._series()
        self.file_notes = [*grid.sheet.notes, *idle_text_keys(grid.sheet, source)]
        self.context = [(row.number, row.cell(place)) for row in block.body[:100] for place in self.values[:20]]

    def _is_before_the_ages(self, place: int) -> bool:
        """Rates of illness have no usual header by which they could be known, as "qx" is."""
        return self.source.kind == "rates" and (place, self.block.axis, len(self.names)) == (0, 1, 2)

    def _key_in(self, place: int, *, repeats: bool) -> str | None:
        """In a table with a row for each rate, tell if this column is a sex, a year, a duration or a table's name."""
        name, cells = self.names[place], {row.cell(place) for row in self.block.body}
        if spelt_as(name, "sex"):
            return "sex"
        if labels.is_year(name) and (repeats or len(cells) == 1):
            return "year"
        if labels.is_duration(name) and (repeats or len(cells) == 1):
            return "duration"
        if repeats and name and len(cells) > 1 and not any(map(is_number, cells)) and "" not in cells:
            return "table"
        return None

    def _needless_keys(self) -> list[int]:
        """Find the columns that look like keys, but that are not needed to tell the rows or the tables apart."""
        source, body = self.source, self.block.body
        wanted = "" if self.grid.sheet.chosen_by == "table" else squeezed(source.table or "")
        values = {
            p: {squeezed(row.cell(p)) for row in body} for p, key in self.keyed.items() if key in ("table", "year")
        }
        doubtful = {
            p: self.names[p] for p in values if len(values[p]) > 1 and not (self.keyed[p] == "year" and source.year)
        }
        found = needless(body, [self.block.axis, *self.keyed], doubtful)
        if not wanted or wanted.isdecimal() or any(wanted in values[p] for p in values if p not in found):
            return found
        return [p for p in found if not any(wanted in value or value in wanted for value in values[p])]

    def _select_columns(self) -> list[int]:
        """Find the columns of a select table's policy years. There are none if the study picks a single column."""
        select = [
            place
            for place, name in self.names.items()
            if place > self.block.axis and (labels.duration_in(name) is not None or labels.is_ultimate(name))
        ]
        if select and select[-1] + 1 in self.values and labels.measure_in(self.names[select[-1] + 1]) == "q":
            select.append(select[-1] + 1)
        rows = self.source.rows or labels.rows_in(self.axis_name, list(self.names.values()))
        picked = rows != "entry_age" and [self.names[place] for place in select].count(self.source.column or "") == 1
        is_wide = len(select) > 1 and not self.by_duration and "duration" not in self.keyed.values()
        return select if is_wide and not picked else []

    def _series(self) -> list[list[int]]:
        """Group the columns by table. A select table has several columns, and any other table has one."""
        if self.select:
            series: list[list[int]] = []
            for place in self.select:
                if not series or self.names[place] == self.names[series[-1][0]]:
                    series.append([])
                series[-1].append(place)
            return series
        if self.source.column:
            return [[place] for place in self.values]
        measures = {place: self.measure(place) for place in self.values}
        if self.source.unit == "force" and (forces := [p for p in self.values if labels.is_force(self.names[p])]):
            return [[place] for place in forces]
        if self.source.kind == "rates":
            # Rates of illness have no usual header, so a column of deaths beside them is not to be preferred.
            return [[place] for place in self.values]
        unnamed = [None] if any(labels.sex_in(self.names[p], initials=True) for p in self.values) else []
        for wanted in (["q", "lapse", "improvement", *unnamed], ["l"], [None], ["other"]):
            wanted = ["l"] if self.source.unit == "survivors" and "l" in measures.values() else wanted
            if places := [place for place in self.values if measures[place] in wanted]:
                return [[place] for place in places]
        return []

    def measure(self, place: int) -> str | None:
        name = self.names[place]
        if not self.block.header.cells and len(self.values) > 2:
            fractions = all(_FRACTION.fullmatch(row.cell(place)) for row in self.block.body)
            return None if fractions else "other"
        # Next to lx, Lx means the years lived. On its own, it is taken as another spelling of lx.
        if re.search(r"\bn?L[ _(]?x", name) and any(re.search(r"\bl[ _(]?x", other) for other in self.names.values()):
            return "other"
        return labels.measure_in(name)
