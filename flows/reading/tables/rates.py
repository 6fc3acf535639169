"""The cells of a chosen table as checked rates."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import expm1
from typing import NamedTuple

import polars as pl

from ....schemas.faults import FAULTS, InputError
from ....schemas.rate_sources import RowAge, TableKind, Unit
from ....schemas.rates import OLDEST_AGE
from ..numbers import divided, has_own_unit, to_numbers
from .candidates import Candidate, Fault, WrittenRate
from .plausibility import PER

_BLANKS = ("", ".", "-", "\u2013", "..", "...", "NA")


class ReadRate(NamedTuple):
    cell: WrittenRate
    value: float


def check_steps(candidate: Candidate, axis: str) -> None:
    """Refuse an abridged table: its rates are for groups of ages, so they are not yearly rates."""
    for ultimate in (True, False):
        ages = sorted({cell.age for cell in candidate.cells if (cell.duration is None) == ultimate})
        steps = [(a, b) for a, b in pairwise(ages) if b - a > 1]
        if len(steps) > 2 or (steps and len(steps) == len(ages) - 1):
            a, b = steps[len(steps) // 2]
            raise InputError(
                f"{candidate.label}: is abridged: its {axis}s go in steps ({a}, then {b}), so a rate may stand for "
                f"several years; a yearly rate for each single {axis} is needed"
            )


def read_cells(candidate: Candidate, axis: str) -> tuple[list[ReadRate], list[Fault]]:
    """Read the cells that hold numbers. A column may start late or end early, but may have no gaps."""
    cells = candidate.cells
    if candidate.grid:
        values = candidate.grid.numbers([(cell.row or 0, cell.text) for cell in cells], candidate.context)
    else:
        values = to_numbers(pl.Series([cell.text for cell in cells], dtype=pl.String), ".").to_list()
    faults = list(candidate.faults)
    rates = [ReadRate(cell, value) for cell, value in zip(cells, values, strict=True) if value is not None]
    columns: defaultdict[int | None, dict[int, WrittenRate]] = defaultdict(dict)
    for cell, value in zip(cells, values, strict=True):
        if (earlier := columns[cell.duration].setdefault(cell.age, cell)) is not cell:
            again = f"is also on row {earlier.row}" if earlier.row else "appears more than once"
            faults.append((cell.row, axis, str(cell.age), again))
        elif cell.age > OLDEST_AGE:
            faults.append((cell.row, axis, str(cell.age), f"must be between 0 and {OLDEST_AGE}"))
        elif value is None and cell.text not in _BLANKS:
            faults.append(fault(cell, axis, "is not a number"))
    for duration, column in columns.items():
        given = [age for age, cell in column.items() if cell.text not in _BLANKS and age <= OLDEST_AGE]
        for age in range(min(given, default=0), max(given, default=0)):
            if age in column and column[age].text in _BLANKS:
                faults.append(fault(column[age], axis, "has no value"))
            elif age not in column and age - 1 in column and not candidate.faults:
                after = column[min(other for other in given if other > age)]
                lacking = f"{age} is" if after.age == age + 1 else f"{age} to {after.age - 1} are"
                of = "" if duration is None else f" from select year {duration + 1}"
                faults.append((after.row, axis, str(after.age), f"follows {age - 1}; {lacking} missing{of}"))
    if not rates:
        refuse(candidate.label, faults)
        raise InputError(f"{candidate.label}: has no rates")
    return rates, faults


def fault(cell: WrittenRate, axis: str, reason: str) -> Fault:
    year = "" if cell.duration is None else f", select year {cell.duration + 1}"
    return cell.row, f"rate at {axis} {cell.age}{year}", cell.text, reason


def scaled(
    rates: list[ReadRate], unit: Unit, kind: TableKind, header: Unit | None
) -> tuple[list[ReadRate], list[Fault]]:
    """Convert the rates to fractions. A cell with its own % or ‰ was converted when it was read.

    `header` is the unit that the column's header states. Forces are scaled by it, as in "force per 1,000".
    """
    per, low = PER.get(header or unit, 1) if unit == "force" else PER[unit], -1 if kind == "improvement" else 0
    rates = [ReadRate(cell, value if has_own_unit(cell.text) else divided(value, per)) for cell, value in rates]
    axis, reason = "duration" if kind == "lapse" else "age", f"must be between {low * per:,g} and {per:,g}"
    if unit == "force":
        rates = [ReadRate(cell, -expm1(min(1, -force))) for cell, force in rates]
        reason = "is too far below 0" if low else "must not be negative"
    return rates, [fault(rate.cell, axis, reason) for rate in rates if not low <= rate.value <= 1]


def from_survivors(rates: list[ReadRate], *, close: bool) -> tuple[list[ReadRate], list[Fault]]:
    """q = 1 - l(x+1) / l(x). The last survivors have no rate, unless the table is to be closed on them."""
    rates = sorted(rates, key=lambda rate: rate.cell.age)
    faults = [fault(rate.cell, "age", "must not be negative") for rate in rates if rate.value < 0]
    faults += [fault(b.cell, "age", "is more than at the age before") for a, b in pairwise(rates) if b.value > a.value]
    deaths = [ReadRate(a.cell, (a.value - b.value) / a.value) for a, b in pairwise(rates) if a.value > 0]
    return deaths + ([ReadRate(rates[-1].cell, 1.0)] if close and rates[-1].value > 0 else []), faults


def by_attained_age(
    rates: list[ReadRate], rows: RowAge, *, ultimate_beside: bool
) -> dict[tuple[int, int | None], float]:
    """Key the rates by attained age and duration. If none is marked as ultimate, the last duration's rates are."""
    period = max((rate.cell.duration + 1 for rate in rates if rate.cell.duration is not None), default=0)
    if all(rate.cell.duration is not None for rate in rates):
        period, ultimate_beside = period - 1, True
    found: dict[tuple[int, int | None], float] = {}
    for (_, age, duration, _), value in rates:
        duration = None if duration == period else duration
        since_entry = duration if duration is not None else period if ultimate_beside else 0
        found[age + since_entry * (rows == "entry_age"), duration] = value
    return found


def refuse(label: str, faults: Sequence[Fault], advice: str = "") -> None:
    if faults:
        rows = [(label, row, None, field, value or None, reason) for row, field, value, reason in faults]
        raise InputError.from_faults(pl.DataFrame(rows, schema=FAULTS, orient="row"), advice=advice)
