"""EIOPA's monthly workbook of risk-free rates. It has a sheet for each kind of curve and a column for each country."""

import datetime as dt
import re
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path

from ....schemas.faults import InputError
from ....schemas.notes import Caution
from ....schemas.rate_sources import CurveSource
from ..formats.sheet import Row
from ..names import choose_name, quoted_list, squeezed
from ..numbers import is_number
from ..tables.grid import Grid, idle_key, idle_text_keys, open_grids
from .written_curve import WrittenCurve

BASIC_SHEET = "RFR_spot_no_VA"
SHEETS = {
    "rfrspotnova": "basic risk-free curve, with no volatility adjustment",
    "rfrspotwithva": "risk-free curve with the volatility adjustment",
    **{
        f"spot{va}vashock{way}": f"curve after the {way}ward interest stress, {words} volatility adjustment"
        for va, words in (("no", "with no"), ("with", "with the"))
        for way in ("up", "down")
    },
}
PARAMETERS = {"llp", "convergence", "ufr", "alpha"}  # these label rows between the header and the rates
CODE = re.compile(r"([A-Z]{2,3})_(\d\d?)_(\d\d?)_(\d{4})_.*")  # such as DE_30_06_2026_SWP_LLP_20_EXT_40_UFR_3.30


def curve_grids(path: Path, source: CurveSource) -> list[Grid]:
    """Unless a sheet is named, EIOPA's workbook gives its basic curves. Any other file gives all its sheets."""
    if not source.sheet:
        with suppress(InputError):
            return open_grids(path, source.model_copy(update={"sheet": BASIC_SHEET}))
    return open_grids(path, source)


def eiopa_curve(grids: list[Grid], source: CurveSource, valuation_date: dt.date | None) -> WrittenCurve | None:
    """The country's curve, if the only sheet is laid out as EIOPA's are."""
    grid = grids[0]
    label, kind, top = grid.sheet.label, SHEETS.get(squeezed(grid.sheet.name or "")), grid.rows[:15]
    axes = (place for place in range(3) if {row.cell(place).casefold() for row in top} >= PARAMETERS)
    if all(squeezed(own.sheet.name or "").startswith("swqb") for own in grids):
        raise InputError(f"{label}: holds Smith-Wilson weights; the rates are in EIOPA's Term_Structures workbook")
    if grid.sheet.name == source.sheet == "Shocks" and any("Shock upwards" in row.cells for row in top):
        raise InputError(f'{label}: holds the sizes of the stresses; the rates are in sheet = "{BASIC_SHEET}"')
    if len(grids) > 1 or (axis := next(axes, None)) is None:
        return None
    start = next(at for at, row in enumerate(top) if row.cell(axis).casefold() in PARAMETERS)
    above = [row for row in top[:start] if not any(map(is_number, row.cells))]
    codes = {place: code for row in above for place, cell in enumerate(row.cells) if (code := CODE.fullmatch(cell))}
    named = [row for row in above if any(row.cells[axis + 1 :]) and not any(map(CODE.fullmatch, row.cells))]
    if not named:
        # The formulas of the shocked sheets are published without their results, and then show 1% or 0% throughout.
        raise InputError(
            f"{label}: has no names of countries, so its formulas have not been calculated and its rates are wrong. "
            f'Open the workbook, recalculate all of it and save it. The basic curves are in sheet = "{BASIC_SHEET}"'
        )
    header = max(named, key=lambda row: row.filled)
    place = _country(label, header, axis, {code[1]: place for place, code in codes.items()}, source.column)
    below = dropwhile(lambda row: not is_number(row.cell(axis)), grid.rows[start:])
    body = [row for row in below if is_number(row.cell(axis)) or is_number(row.cell(place))]
    if not body:
        raise InputError(f"{label}: has no rates under its parameters")
    maturities, rates = ([(row.number, row.cell(at)) for row in body] for at in (axis, place))
    notes = [*grid.sheet.notes, *idle_text_keys(grid.sheet, source)]
    notes += [idle_key(label, "table", source.table, "column chooses the country")] if source.table else []
    curve = WrittenCurve(grid, maturities, rates, "years", header.cell(place), [], [], notes, "fraction")
    curve.note(f"was read for {header.cell(place)}, as EIOPA's {kind or 'curve'}")
    if code := codes.get(place):
        published = f"{code[4]}-{int(code[3]):02}-{int(code[2]):02}"
        if valuation_date and published != str(valuation_date):
            curve.note(Caution(f"has the rates of {published}, but the valuation date is {valuation_date}"))
    return curve


def _country(label: str, header: Row, axis: int, codes: dict[str, int], stated: str | None) -> int:
    """The place of its column. A country is known by its name or by EIOPA's code for it."""
    places = {name: place for place, name in enumerate(header.cells) if name and place > axis}
    if not stated and len(places) > 1:
        raise InputError(f"{label}: holds several curves; choose with column = one of {quoted_list([*places], 60)}")
    wanted = stated or next(iter(places))
    return codes.get(wanted.upper()) or places[choose_name(label, "column", wanted, list(places))]


def is_adjusted(source: CurveSource) -> bool:
    """Whether the curve is from one of EIOPA's sheets with the volatility adjustment."""
    return (sheet := squeezed(source.sheet or "")) in SHEETS and "withva" in sheet
