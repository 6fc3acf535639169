"""The results of `[solvency]`. The warehouse's views say what each column means."""

import polars as pl

from .checks import between
from .results import Result, finite

LAPSES = ("lapse_up", "lapse_down", "lapse_mass")
STRESSES = ("mortality", "longevity", "expense", *LAPSES, "catastrophe")
INTEREST_STRESSES = ("interest_up", "interest_down")


class _Stressed(Result):
    best_estimate: pl.Float64 = finite()
    losses: pl.Float64 = between(0, 1e300, alias=f"^({'|'.join(STRESSES)}|lapse|life)$", regex=True)


class SolvencyByPolicy(_Stressed):
    policy_id: pl.String
    product: pl.String
    interest_up: pl.Float64 = finite()
    interest_down: pl.Float64 = finite()


class SolvencyRunOff(_Stressed):
    year: pl.Int32 = between(0, 200)
    cost: pl.Float64 = between(0, 1e300)


class SolvencyTotals(_Stressed):
    risk_margin: pl.Float64 = between(0, 1e300)
    interest_up: pl.Float64 = finite()
    interest_down: pl.Float64 = finite()
    basic_scr: pl.Float64 = between(0, 1e300, nullable=True)
    alpha: pl.Float64 = between(0, 1, nullable=True)


class SolvencyByLine(Result):
    line: pl.String
    best_estimate: pl.Float64 = finite()
    risk_margin: pl.Float64 = between(0, 1e300)


class SolvencyCurves(Result):
    year: pl.Int32 = between(1, 150)
    rates: pl.Float64 = finite(alias="^(spot|up|down)$", regex=True)


SOLVENCY_RESULTS = {
    "solvency": SolvencyTotals,
    "solvency_by_line": SolvencyByLine,
    "solvency_by_policy": SolvencyByPolicy,
    "solvency_run_off": SolvencyRunOff,
    "solvency_curves": SolvencyCurves,
}
