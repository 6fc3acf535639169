"""The rates of interest, earned and discounted at alike, at which a contract's NPV is zero."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl
from polars import col

from ..engine.lines import INCOME, OUTGO, net
from ..engine.returns import HIGHEST_IRR, LOWEST_IRR
from ..interest import claim_accumulation
from ..laws import Floats
from .contract import Contract

GRID_POINTS = 2000


def break_even_interest(contract: Contract) -> pl.DataFrame:
    """One row. Premiums, reserves, surrender values and the growth of a fund stay as they are."""
    kept, lines = col.in_force * (1 - col.tax_rate), contract.lines_with_treaty
    amounts = contract.insurers_periods.select(
        start=kept * (col.opening_reserve + net(col, lines, INCOME, "issue", "start")),
        end=kept * (net(col, lines, INCOME, "end") - col.reserve_carried),
        deaths=kept * net(col, lines, OUTGO, "claim"),
        in_force="in_force",
    )
    start, end, deaths, in_force = (column.to_numpy() for column in amounts)
    fixed = np.append(start, 0) + np.append(0, end)
    fixed[np.abs(fixed) < 1e-3 * contract.noise * np.append(1, in_force)] = 0  # rounding, where reserves cancel
    deaths = np.append(0, deaths)
    if not (fixed.any() or deaths.any()):
        return _verdict([], True, "The NPV is zero at every rate: the contract has no cash flows.")
    steps = np.flatnonzero((fixed != 0) | (deaths != 0))
    fixed, deaths, steps_per_year = fixed[steps], deaths[steps], contract.model.steps_per_year

    def worth(force: Floats | float) -> Floats:
        """The NPV, scaled by a positive number that keeps it from overflowing."""
        per_step = np.asarray(force)[..., None] / steps_per_year
        flows = fixed - deaths * claim_accumulation(np.expm1(per_step), contract.product.claims_paid)
        return (flows * np.exp(-per_step * (steps - np.where(per_step < 0, steps[-1], steps[0])))).sum(axis=-1)

    roots, gains_at_lowest = _roots(worth)
    return _verdict(np.expm1(roots).tolist(), gains_at_lowest)


def _roots(worth: Callable[[Floats | float], Floats]) -> tuple[list[Any], bool]:
    """The forces of interest at which the worth changes sign, and whether it is positive below them all."""
    from scipy.optimize import brentq, minimize_scalar

    lowest, highest = np.arcsinh(100 * np.log1p([LOWEST_IRR, HIGHEST_IRR]))
    grid = np.sinh(np.linspace(lowest, highest, GRID_POINTS)) / 100  # finest around 0
    values = worth(grid)
    # Two roots may hide between points of the grid, where the worth turns back towards its own side.
    size = np.abs(values)
    turns: list[Any] = [
        minimize_scalar(lambda force, side: side * worth(force), bounds=grid[[at - 1, at + 1]], args=(values[at],))
        for at in 1 + np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]))
    ]
    grid = np.union1d(grid, [turn.x for turn in turns])
    gains = worth(grid) > 0
    crossings = np.flatnonzero(gains[:-1] != gains[1:])
    return [brentq(worth, grid[at], grid[at + 1], xtol=1e-15) for at in crossings], bool(gains[0])


def _verdict(roots: list[float], gains_at_lowest: bool, note: str | None = None) -> pl.DataFrame:
    if len(roots) > 1:
        note = f"The NPV is zero at {len(roots)} rates; the lowest is shown."
    elif roots and gains_at_lowest:
        note = "The NPV falls as interest rises, so this is the highest rate that makes no loss."
    elif not roots and not note:
        note = f"The NPV is {'positive' if gains_at_lowest else 'negative'} at every rate from -99% to 100,000%."
    return pl.select(
        break_even_interest=pl.lit(min(roots, default=None), pl.Float64),
        status=pl.lit(("none", "unique", "several")[min(len(roots), 2)]),
        roots=pl.lit(roots, pl.List(pl.Float64)),
        note=pl.lit(note, pl.String),
    )
