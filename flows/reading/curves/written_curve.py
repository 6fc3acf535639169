"""Finding a curve in a file: its sheet, its rows, its two columns and the words around them."""

from dataclasses import dataclass
from pathlib import Path

from ....schemas.faults import InputError
from ....schemas.notes import introduced
from ....schemas.rate_sources import CurveSource, CurveUnit
from ..formats.sheet import Row
from ..names import choose_name, quoted_list
from ..numbers import is_number
from ..tables.grid import Grid, idle_key, idle_text_keys
from ..tables.labels import is_age, is_remark
from ..tables.note_columns import LONG_ROW, holds_remarks, is_fraction, is_too_long, needless
from .labels import COMPOUNDINGS, CURVE_KINDS, meanings_in, names_maturities, period_in, plain_words, tenor_in

Cells = list[tuple[int, str]]


@dataclass(frozen=True)
class WrittenCurve:
    """A curve as its file has it. Each cell comes with its row.

    `titles` are the other words of the file: titles, the sheet's name, notes and footnotes. `beside` are the headers of
    the columns of figures that were not chosen.
    """

    grid: Grid
    maturities: Cells
    rates: Cells
    maturity_header: str
    rate_header: str
    titles: list[str]
    beside: list[str]
    notes: list[str]
    unit: CurveUnit | None = None  # where the publisher fixes it

    @property
    def label(self) -> str:
        return self.grid.sheet.label

    def note(self, text: str) -> None:
        self.notes.append(introduced(f"{self.label}: ", text))


def find_curve(path: Path, grids: list[Grid], source: CurveSource) -> WrittenCurve:
    found = [(grid, *start) for grid in grids if (start := _start(grid.rows))]
    if not found:
        raise InputError(f'{path.name}: no curve was found; it needs maturities and rates, such as "maturity,spot"')
    if len(found) > 1:
        key, names = found[0][0].sheet.chosen_by, quoted_list([grid.sheet.name for grid, *_ in found])
        raise InputError(f"{path.name}: holds several curves; choose with {key} = one of {names}")
    grid, axis, start = found[0]
    label, notes = grid.sheet.label, [*grid.sheet.notes, *idle_text_keys(grid.sheet, source)]
    body = [row for row in grid.rows[start:] if _is_maturity(row.cell(axis)) or any(map(is_number, row.cells))]
    headings = [row for row in grid.rows if row.number < body[0].number]
    header = _header(headings, axis)
    if is_age(header.cell(axis)):
        raise InputError(f"{label}: has its rows by age; a curve is by maturity")
    if long := [row.number for row in body if is_too_long(row, header)]:
        raise InputError(f"{label}, row {long[0]}: {LONG_ROW}")
    numbers = {row.number for row in body}
    footnotes = [row for row in grid.rows[len(headings) :] if row.number not in numbers]
    footnotes += [row for other in grids if other is not grid for row in other.rows[:100]]
    if grid.sheet.chosen_by != "table":
        body = _chosen_rows(label, header, body, axis, source.table)
        if source.table and len(body) == len(numbers):
            notes.append(idle_key(label, "table", source.table, "no column tells one curve from another"))
    headers = _headers(header, headings, max(len(row.cells) for row in body))
    place, beside = _rate_column(label, header, headers, body, axis, source.column)
    if beside and not source.column:
        name = header.cell(place) or str(place + 1)
        notes.append(f'{label}: was read with column = "{name}", and {quoted_list(beside)} left out')
    titles = [*(row.text for row in headings if row is not header), grid.sheet.name or ""]
    titles += [header.cell(axis), *(row.text for row in footnotes)]
    titles += [
        f"{name}: {cell}"
        for row in body
        for name, cell in zip(headers, row.cells, strict=False)
        if cell and not _is_maturity(cell)
    ]
    maturities, rates = ([(row.number, row.cell(at)) for row in body] for at in (axis, place))
    titles = list(dict.fromkeys(title.strip() for title in titles))
    return WrittenCurve(grid, maturities, rates, headers[axis], headers[place], titles, beside, notes)


def _is_maturity(cell: str) -> bool:
    return is_number(cell) or tenor_in(cell) is not None


def _is_second_best(header: str) -> bool:
    """A column of days or periods often stands beside the maturities, so prefer any other column to it."""
    return period_in(header) not in (None, "years", "months") or plain_words(header).startswith("period")


def _start(rows: list[Row]) -> tuple[int, int] | None:
    """Find the column of maturities, and the first row under the header."""
    for at, row in enumerate(rows[:100]):
        if row.filled > 1 and not any(map(is_fraction, row.cells)):
            for place, cell in sorted(enumerate(row.cells), key=lambda column: _is_second_best(column[1])):
                named = not _is_maturity(cell) and names_maturities(cell) and not is_remark(cell)
                if named and any(_is_maturity(under.cell(place)) for under in rows[at + 1 : at + 3]):
                    return place, at + 1
    for at, row in enumerate(rows[:100]):
        noted = [place for above in rows[:at] for place, cell in enumerate(above.cells[:-2]) if is_remark(cell)]
        axis = next((place for place, cell in enumerate(row.cells) if cell and place not in noted), 0)
        counts_up = at + 1 == len(rows) or _is_maturity(rows[at + 1].cell(axis))
        if _is_maturity(row.cells[axis]) and counts_up and any(map(is_number, row.cells[axis + 1 :])):
            return axis, at
    return None


def _header(headings: list[Row], axis: int) -> Row:
    def width(row: Row) -> int:
        return sum(map(bool, row.cells[axis + 1 :]))

    named = [row for row in headings if names_maturities(row.cell(axis)) and row.filled > 1]
    # "(months),%" is the second line of a header.
    named = [row for row in named if row is named[0] or row.cell(axis)[0] not in "(["]
    return named[-1] if named else max(filter(width, headings), key=width, default=Row(0, []))


def _headers(header: Row, headings: list[Row], width: int) -> list[str]:
    """The words over each column, from the header and from the lines next to it that continue it."""
    at = headings.index(header) if header.cells else 0
    above = [row for row in headings[max(at - 1, 0) : at] if not row.cells[0]]
    lines = [*above, header, *(row for row in headings[at + 1 : at + 2] if not any(map(is_number, row.cells)))]
    lines = [row for row in lines if any(row.cells[1:])]
    return [" ".join(filter(None, (row.cell(place) for row in lines))) for place in range(width)]


def _chosen_rows(label: str, header: Row, body: list[Row], axis: int, stated: str | None) -> list[Row]:
    """In a long file, a column of words such as a currency says which curve each row belongs to."""
    worded = {
        place: name
        for place, name in enumerate(header.cells)
        if place != axis and all(row.cell(place) and not is_number(row.cell(place)) for row in body)
    }
    choosing = sorted(worded.keys() - set(needless(body, [axis], worded)))
    curves = [" ".join(row.cell(place) for place in choosing) for row in body]
    if not choosing:
        return body
    if not stated:
        raise InputError(
            f"{label}: holds several curves; choose with table = one of {quoted_list(sorted(set(curves)))}"
        )
    chosen = choose_name(label, "table", stated, sorted(set(curves)))
    return [row for row, curve in zip(body, curves, strict=True) if curve == chosen]


def _rate_column(
    label: str, header: Row, headers: list[str], body: list[Row], axis: int, stated: str | None
) -> tuple[int, list[str]]:
    """Return the position of the rates, and the headers of the other columns of figures."""
    places = [p for p in range(len(headers)) if p != axis and any(is_number(row.cell(p)) for row in body)]
    places = [place for place in places if place > axis or header.cell(place)]
    if not places:
        raise InputError(f"{label}: has no rates; a curve must hold effective yearly spot rates")
    written = [header.cell(place) for place in places]
    names = {
        p: name if name and written.count(name) == 1 else str(p + 1) for p, name in zip(places, written, strict=True)
    }
    if stated:
        chosen = choose_name(label, "column", stated, list(names.values()))
        places = [place for place in places if names[place] == chosen]
    for is_unlikely in (
        lambda place: holds_remarks(header.cell(place), (row.cell(place) for row in body)),
        lambda place: meanings_in(headers[place], CURVE_KINDS)[:1] not in ([], ["spot"]),
        lambda place: meanings_in(headers[place], COMPOUNDINGS) not in ([], ["yearly"]),
    ):
        places = [place for place in places if not is_unlikely(place)] or places
    if len(places) > 1:
        choices = quoted_list([names[place] for place in places], 60)
        raise InputError(f"{label}: holds several curves; choose with column = one of {choices}")
    return places[0], [headers[place] or name for place, name in names.items() if place != places[0]]
