"""Tables laid out in rows and columns: plain ones, the Human Mortality Database's and statistics offices'."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ....schemas.notes import Caution
from ....schemas.rate_sources import TableKind, TableSource
from ..cells.sexes import SEX_OF_WORD
from ..formats.sheet import Row
from ..names import quoted_list, squeezed
from . import labels
from .age_blocks import AgeBlock, find_blocks
from .candidates import Candidate, Fault, WrittenRate
from .columns import Columns
from .grid import Grid
from .note_columns import LONG_ROW, is_too_long, passed_over
from .rates import fault

_KINDS: dict[str | None, TableKind] = {
    "q": "mortality",
    "l": "mortality",
    "lapse": "lapse",
    "improvement": "improvement",
}
_CENTRAL = re.compile(
    r"(?i)(death rates|deaths|exposure to risk|population size) \((period|cohort|1-year)|central (death )?rate"
)


def grid_candidates(grid: Grid, source: TableSource) -> list[Candidate]:
    blocks = find_blocks(grid.rows)
    found: list[Candidate] = []
    for number, block in enumerate(blocks, 1):
        for candidate in _candidates(Columns(grid, block, source)):
            if grid.sheet.name is not None:
                candidate.keys[grid.sheet.chosen_by] = [grid.sheet.name]
            if len(blocks) > 1:
                caption = " ".join(filter(None, block.above[-1].cells)) if block.above else ""
                group = candidate.key("table")
                named = [f"{number} {group}"] if group else [str(number), caption or f"from row {block.header.number}"]
                candidate.keys["table"] = named
            found.append(candidate)
    _mark_cut_off(grid, blocks, found)
    if len(blocks) == 1:
        cells = {cell for row in grid.rows if row is not blocks[0].header for cell in row.cells}
        notes = [cell for cell in cells if cell[:1] > "9" or cell[:1] in "*("]
        noted = labels.age_basis_in([" ".join(sorted(notes))])
        for candidate in found:
            candidate.age_basis = candidate.age_basis or noted
    return found


def _mark_cut_off(grid: Grid, blocks: list[AgeBlock], found: list[Candidate]) -> None:
    """If the file is cut off, refuse the table in which it stops. The tables before that one are whole."""
    if not found or len(blocks[-1].body) < 2:
        return
    body, last = blocks[-1].body, grid.rows[-1]
    broken = last.number - body[-1].number <= 1 and len(last.cells) < min(len(row.cells) for row in body[-9:-1])
    broken = broken and grid.sheet.ends_mid_line and last.cells[0][:1].isdecimal()
    ending = [c for c in found if c.cells and c.cells[-1].row == body[-1].number]
    earlier = {c.cells[-1].age for c in found if c.cells and c.cells[-1].row != body[-1].number and "year" in c.keys}
    if broken or (len(earlier) == 1 and ending and ending[0].cells[-1].age < min(earlier)):
        for candidate in found:
            if any(candidate is other for other in ending):
                candidate.problem = (
                    f"stops at row {last.number}, in the middle of this table, so it seems to be cut off"
                )
            else:
                candidate.note(f"seems to be cut off at row {last.number}, after this table")


def _candidates(columns: Columns) -> Iterator[Candidate]:
    groups: defaultdict[tuple[tuple[str, str], ...], list[Row]] = defaultdict(list)
    for row in columns.block.body:
        groups[tuple((key, row.cell(p)) for p, key in columns.keyed.items() if key != "duration")].append(row)
    for group, rows in groups.items():
        for places in columns.series:
            candidate = _candidate(columns, places, rows)
            for key, value in group:
                if key == "table":
                    value = " ".join(text for name, text in group if name == key)
                candidate.keys[key] = [SEX_OF_WORD.get(squeezed(value), value) if key == "sex" else value]
            candidate.age_basis = labels.age_basis_in([value for _, value in group]) or candidate.age_basis
            yield candidate


def _candidate(columns: Columns, places: list[int], rows: list[Row]) -> Candidate:
    block, first = columns.block, places[0]
    name, axis = columns.names[first], max((age for age in columns.ages if age < first), default=block.axis)
    headings = _headings(columns, first, axis)
    measure = columns.measure(first) if len(places) == 1 else "q"
    implied = next(filter(None, map(labels.measure_in, headings)), None)
    candidate = Candidate(
        label=columns.grid.sheet.label,
        title=block.title[:200],
        keys=_keys(columns, places, headings),
        cells=[],
        kind=_KINDS.get(measure) or ("improvement" if implied == "improvement" else None),
        unit="survivors" if measure == "l" else labels.unit_in(name),
        unit_in_title=labels.unit_in(" ".join([*headings, block.title])),
        rows=labels.rows_in(columns.names[axis], [columns.names[place] for place in places]),
        age_basis=labels.age_basis_in([name, columns.names[axis], *headings])
        or labels.age_basis_in([block.title, columns.grid.sheet.label]),
        ultimate_beside=len(places) > 1,
        grid=columns.grid,
        context=columns.context,
        notes=[*columns.file_notes, *_remarks_on(columns, places)],
    )
    if measure is None and implied == "l" and not candidate.unit_in_title:
        candidate = replace(candidate, kind="mortality", unit_in_title="survivors")
    if columns.by_duration and measure in (None, "lapse"):
        if measure is None and implied != "lapse" and not columns.source.kind:
            candidate.note(f'is by "{columns.axis_name}", so it was read with kind = "lapse"')
        candidate.kind = "lapse"
    if (measure is None or len(places) > 1) and (implied == "lapse" or _CENTRAL.search(block.title)):
        measure = "lapse" if implied == "lapse" else "other"
    candidate.problem = _problem(columns, measure, name) or (_select_problem(columns, places) if columns.select else "")
    candidate.cells, candidate.faults = _cells(columns, places, axis, rows)
    if _is_ssa_layout(columns) and first in (1, 4):
        candidate.keys["sex"] = ["M" if first == 1 else "F"]
        candidate.note("has no header; taken as the US SSA's layout, males then females")
    return candidate


def _remarks_on(columns: Columns, places: list[int]) -> Iterator[str]:
    """Say what was guessed about a table's columns, and warn if its words say that the rates are not yearly."""
    label, name = columns.grid.sheet.label, columns.names[places[0]]
    if columns.remarks:
        yield passed_over(label, [columns.names[place] or str(place + 1) for place in sorted(columns.remarks)])
    if not columns.source.column and columns.block.header.cells and len(places) == 1:
        offered = {place for series in columns.series for place in series}
        if left := [
            columns.names[p] or str(p + 1) for p in columns.values if p not in offered and not columns.measure(p)
        ]:
            yield f'{label}: was read with column = "{name or places[0] + 1}", and {quoted_list(left)} left out'
    if said := labels.not_yearly_in(f"{name}; {columns.block.title}"):
        yield Caution(f'{label}: says "{said}", but each of its rates was used as the probability for one year')
    if labels.is_force(name) and columns.source.unit != "force":
        yield Caution(f'{label}: "{name}" was read as yearly probabilities; if it holds forces, say unit = "force"')
    elif columns.source.unit == "force" and re.search(r"(?i)^\W*q\W?x?\W*$|probabilit", name):
        yield Caution(f'{label}: was read with unit = "force", though "{name}" seems to hold probabilities')


def _is_ssa_layout(columns: Columns) -> bool:
    measures = [columns.measure(place) for place in columns.values]
    return not columns.block.header.cells and measures == [None, "other", "other"] * 2


def _headings(columns: Columns, place: int, axis: int) -> list[str]:
    """List the headings over a column, nearest first. A heading covers the columns up to the next heading."""
    start = axis - (axis > 0 and labels.is_year(columns.names[axis - 1]))
    end = min((age for age in columns.ages if age > place), default=len(columns.names))
    found = []
    for row in (
        [columns.block.header, *reversed(columns.block.above)] if columns.block.below else columns.block.above[::-1]
    ):
        own = [cell for cell in row.cells[start:end] if cell] if len(columns.ages) > 1 else []
        leftwards = [cell for cell in row.cells[: place + 1] if cell]
        found += own[:1] if len(own) == 1 else leftwards[-1:]
    return found


def _keys(columns: Columns, places: list[int], headings: list[str]) -> dict[str, list[str]]:
    name, number = columns.names[places[0]], str(places[0] + 1)
    keys: dict[str, list[str]] = {}
    sexes = [
        labels.sex_in(name, initials=True),
        *map(labels.sex_in, [*headings, columns.block.title, columns.grid.sheet.name or ""]),
    ]
    if sex := next(filter(None, sexes), None):
        keys["sex"] = [sex]
    years = map(labels.year_in, [name, *headings[:2], columns.grid.sheet.name or ""])
    if year := next(filter(None, years), None):
        keys["year"] = [year]
    unique = name and list(columns.names.values()).count(name) == 1
    if unique and (labels.year_in(name) or columns.select):
        return keys
    if labels.year_in(name):
        keys["column"] = [headings[0] if headings else number]
    else:
        keys["column"] = [name, number] if unique else [number, name]
    return keys


def _problem(columns: Columns, measure: str | None, name: str) -> str:
    axis = columns.axis_name
    if re.search(r"(?i)month|week|day|maturity|term|tenor", axis) and not labels.is_age(axis):
        return f'has its rows by "{axis}"; a table is by year of age, or by policy year for lapses'
    of_rates = columns.source.kind == "rates"
    if of_rates and columns.by_duration:
        return (
            f'has its rows by "{axis}", but kind = "rates" is by age; give rates by policy year as a list in the basis'
        )
    if labels.is_force(name) and (measure == "other" or of_rates) and not columns.source.unit:
        return (
            f'the column "{name}" seems to hold forces, not yearly probabilities; '
            'say unit = "force" if it does, or unit = "probability" if it does not'
        )
    if measure == "other" and not columns.source.unit:
        expected = "not a yearly rate" if of_rates else "neither a yearly probability of death (qx) nor survivors (lx)"
        return f'the column "{name}" is {expected}; to take it as one, say unit = "probability"'
    if columns.by_duration and measure not in (None, "lapse") and columns.source.kind != "lapse":
        return f'has "{name}" by "{axis}", but no column of ages'
    if measure == "lapse" and not columns.by_duration:
        return "has lapse rates by age; they are needed by policy year"
    return ""


def _select_problem(columns: Columns, places: list[int]) -> str:
    """If a column were skipped, every later rate would be used a year too early."""
    for place in columns.values:
        if place not in columns.select and columns.measure(place) in (None, "q"):
            return f'is a select table, but its column "{columns.names[place]}" is not a policy year or "ultimate"'
    years = [labels.duration_in(columns.names[place]) for place in places]
    years = years[:-1] if years[-1] is None else years
    if not years or years not in ([*range(len(years))], [*range(1, len(years) + 1)]):
        return "the columns of a select table must be the policy years in order, from 0 or 1, then the ultimate"
    if empty := [columns.names[place] for place in places if place not in columns.values]:
        return f'its column "{empty[0]}" has no rates'
    return ""


def _cells(columns: Columns, places: list[int], axis: int, rows: list[Row]) -> tuple[list[WrittenRate], list[Fault]]:
    cells: list[WrittenRate] = []
    faults: list[Fault] = []
    by_duration = next((place for place, key in columns.keyed.items() if key == "duration"), None)
    for row in rows:
        age, number = labels.age_in(row.cell(axis)), row.number or None
        if is_too_long(row, columns.block.header) and not columns.block.below:
            faults.append((number, None, None, LONG_ROW))
        if age is None:
            if any(row.cell(place) for place in places) and squeezed(row.cell(axis)) != "total":
                faults.append((number, columns.axis_name or "age", row.cell(axis), "is not a whole number of years"))
            continue
        if not any(cell for place, cell in enumerate(row.cells) if place not in (*columns.ages, *columns.keyed)):
            blank = WrittenRate(number, age, None, "")
            faults.append(fault(blank, "duration" if columns.by_duration else "age", "has no value"))
        if by_duration is None:
            years = [*range(len(places) - 1), None]
            cells += [
                WrittenRate(number, age, year, row.cell(place)) for year, place in zip(years, places, strict=True)
            ]
        else:
            text = row.cell(by_duration)
            if text and labels.age_in(text) is None and not labels.is_ultimate(text):
                faults.append((number, "duration", text, 'must be a policy year, or "ultimate"'))
            else:
                cells.append(WrittenRate(number, age, labels.age_in(text), row.cell(places[0])))
    return (cells if by_duration is None else _from_first_year(cells)), faults


def _from_first_year(cells: list[WrittenRate]) -> list[WrittenRate]:
    first = min(1, min((cell.duration for cell in cells if cell.duration is not None), default=0))
    return [cell if cell.duration is None else cell._replace(duration=cell.duration - first) for cell in cells]
