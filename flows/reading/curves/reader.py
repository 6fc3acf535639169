"""Yield curves, as effective yearly spot rates by maturity in years."""

import datetime as dt

import polars as pl

from ....schemas.faults import InputError, faults_against, faults_where, gather_faults
from ....schemas.rate_sources import Compounding, CurveSource, MaturityUnit
from ....schemas.rates import SpotRates
from ..numbers import divided, has_own_unit
from ..source_paths import source_files
from ..tables.grid import NotedRates, idle_key
from .eiopa import curve_grids, eiopa_curve
from .kinds import compounding_of, kind_of
from .labels import tenor_in
from .units import IN_A_YEAR, RATE_DIVISORS, maturity_unit, rate_unit
from .written_curve import WrittenCurve, find_curve

_TIMES_A_YEAR: dict[Compounding, int] = {"half_yearly": 2, "quarterly": 4, "monthly": 12}


def read_curve(source: CurveSource, valuation_date: dt.date | None = None) -> NotedRates:
    """Return `maturity` in years and `spot` as a fraction, sorted by maturity."""
    grids = curve_grids(path := source_files(source)[0], source)
    curve = eiopa_curve(grids, source, valuation_date) or find_curve(path, grids, source)
    tenors = [(row, tenor[0] if (tenor := tenor_in(text)) else text) for row, text in curve.maturities]
    maturities, figures = curve.grid.numbers(tenors, curve.rates), curve.grid.numbers(curve.rates, tenors)
    years = _years(curve, maturities, source)
    order = sorted(range(len(years)), key=lambda at: years[at] or 0)
    kind = kind_of(curve, [figure for at in order if (figure := figures[at]) is not None], source)
    compounding = compounding_of(curve, kind, source)
    signed = [has_own_unit(text) for _, text in curve.rates]
    bare = [figure for at in order if (figure := figures[at]) is not None and not signed[at]]
    if not bare and source.unit not in (None, "per_cent"):
        curve.notes.append(idle_key(curve.label, "unit", source.unit, "each rate has its own % sign"))
    stated = source.unit or curve.unit
    unit = (rate_unit(curve, bare, stated) if bare and kind != "discount_factor" else stated) or "fraction"
    rates = [x and divided(x, 1 if own else RATE_DIVISORS[unit]) for x, own in zip(figures, signed, strict=True)]

    typed = pl.DataFrame(curve.rates, schema=["row", "spot"], orient="row")
    typed = typed.with_columns(file=pl.lit(curve.label), maturity=pl.Series([text for _, text in curve.maturities]))
    read = typed.with_columns(maturity=pl.Series(years, dtype=pl.Float64), spot=pl.Series(rates, dtype=pl.Float64))
    faults = [
        faults_where(typed, (pl.col(name) != "") & pl.lit(read[name].is_null()), name, "is not a number")
        for name in ("maturity", "spot")
    ]
    if kind == "discount_factor":
        possible = pl.when(pl.col.maturity == 0).then(pl.col.spot == 1).otherwise(pl.col.spot.is_between(0, 2, "right"))
        faults.append(faults_where(read, ~possible, "spot", "is not a discount factor at this maturity"))
        read = read.filter(pl.col.maturity.ne_missing(0) | (pl.len() == 1))
    read = read.sort("maturity")
    if kind == "forward" and read["maturity"][0] == 0:
        raise InputError(f"{curve.label}: has a forward rate at maturity 0; put each rate at the end of its period")
    effective = pl.col.spot ** (-1 / pl.col.maturity) - 1 if kind == "discount_factor" else _effective(compounding)
    read = read.with_columns(spot=effective)
    if (found := gather_faults([*faults, faults_against(SpotRates, read)])).height:
        raise InputError.from_faults(found, {curve.label: typed.height})
    return NotedRates(read.select("maturity", spot=_spot_of_forwards() if kind == "forward" else "spot"), curve.notes)


def _effective(compounding: Compounding) -> pl.Expr:
    if compounding == "continuous":
        return pl.col.spot.exp() - 1
    times = _TIMES_A_YEAR.get(compounding)
    return (1 + pl.col.spot / times) ** times - 1 if times else pl.col.spot


def _spot_of_forwards() -> pl.Expr:
    """Each forward rate applies from the previous maturity to its own."""
    years = pl.col.maturity - pl.col.maturity.shift(fill_value=0)
    return ((years * pl.col.spot.log1p()).cum_sum() / pl.col.maturity).exp() - 1


def _years(curve: WrittenCurve, maturities: list[float | None], source: CurveSource) -> list[float | None]:
    own: list[MaturityUnit | None] = [tenor[1] if (tenor := tenor_in(text)) else None for _, text in curve.maturities]
    bare = [number for number, unit in zip(maturities, own, strict=True) if number is not None and not unit]
    if not bare and source.maturity_unit:
        curve.notes.append(
            idle_key(curve.label, "maturity_unit", source.maturity_unit, "each maturity has its own unit")
        )
    usual: MaturityUnit = maturity_unit(curve, bare, source.maturity_unit) if bare else "years"
    return [number and divided(number, IN_A_YEAR[unit or usual]) for number, unit in zip(maturities, own, strict=True)]
