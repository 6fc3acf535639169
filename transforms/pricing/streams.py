"""A premium for each year. With reserves held fixed, a year's profit is linear in its own premium and no other."""

from typing import NamedTuple

import numpy as np
import polars as pl
from polars import col

from ...schemas.faults import InputError
from ..engine.totals import NOISE
from ..laws import Floats
from .contract import Contract


class Horizons(NamedTuple):
    """The result of `horizon_premiums`.

    - `premiums` has a row for each horizon, with its level premium.
    - `matrix` has a row for each of those premiums, with the cumulative profit that it gives at every horizon.
    - `lowest_premium` is the lowest level premium whose cumulative profit is never negative.
    - `notes` holds the notes and warnings.
    """

    premiums: pl.DataFrame
    matrix: pl.DataFrame
    lowest_premium: float | None
    notes: list[str]


def _responses(frozen: Contract) -> pl.DataFrame:
    """Each year's results with no premium. `*_slope` is what a premium of 1 adds. Costs at issue count in year 1."""

    def results(premium: float) -> pl.DataFrame:
        periods = frozen.charging(np.full(frozen.term, premium)).insurers_periods
        return periods.group_by("year", maintain_order=True).agg(
            in_force=(col.in_force * col.share_paying).first(),  # only those who pay can bear the costs
            signature=(col.signature + col.profit_at_issue).sum(),
            discounted=(col.signature * col.closing_discount + col.profit_at_issue).sum(),
            cost=(col.issue_expenses - col.in_force * col.cash_flow).sum(),
            premiums=(col.in_force * col.premium * col.opening_discount).sum(),
        )

    free, charged = results(0.0), results(frozen.sum_assured)
    slopes = (charged - free).select("signature", "discounted", "premiums") / frozen.sum_assured
    return free.hstack(slopes.select(pl.all().name.suffix("_slope")))


def _premium_for(target: pl.Expr | float, result: str) -> pl.Expr:
    """The premium that brings the result to the target. It is null where a premium does not raise the result."""
    slope = col(f"{result}_slope")
    return pl.when(slope > NOISE * col.premiums_slope).then((target - col(result)) / slope)


def _stream(responses: pl.DataFrame, targets: Floats, result: str, noise: float) -> Floats:
    target = pl.lit(pl.Series(targets))
    nobody_pays = pl.when((col.in_force == 0) & (target.abs() <= noise)).then(0.0)
    solved = responses.with_columns(premium=_premium_for(target, result).fill_null(nobody_pays))
    for year, in_force in solved.filter(col.premium.is_null()).select("year", "in_force").iter_rows():
        why = "expenses, commission and tax take all of its premium" if in_force else "no policy is left to pay one"
        raise InputError(f"No premium meets the target of year {year}: {why}.")
    return solved["premium"].to_numpy()


def stream_for_profits(frozen: Contract, signature: Floats, npv: float | None) -> Floats:
    """With `npv`, the signature stops a year short and the last premium balances."""
    responses, years = _responses(frozen), len(signature)
    stream = _stream(responses.head(years), signature, "signature", frozen.noise) if years else np.empty(0)
    if npv is None:
        return stream
    so_far = responses.head(years).select((col.discounted + col.discounted_slope * pl.Series(stream)).sum()).item()
    return np.append(stream, _stream(responses.tail(1), np.array([npv - so_far]), "discounted", frozen.noise))


def stream_for_cumulative(frozen: Contract, cumulative: Floats) -> Floats:
    return _stream(_responses(frozen), np.diff(cumulative, prepend=0), "discounted", frozen.noise)


def minimal_premiums(contract: Contract) -> pl.Series:
    """The premiums that leave no surplus in any year when no reserves are held."""
    contract = contract.with_product(shareholders=None) if contract.has_transfers else contract
    unreserved = contract.frozen().holding(np.zeros_like(contract.reserves))
    return _responses(unreserved).select(_premium_for(0.0, "discounted")).to_series()


def horizon_premiums(frozen: Contract, cumulative: Floats) -> Horizons:
    responses = _responses(frozen).with_columns(target=cumulative, minimal_premium=minimal_premiums(frozen))
    yearly = responses.with_columns(
        premium=_premium_for(col.target - col.target.shift(fill_value=0), "discounted"),
        total_cost=(col.cost / col.in_force).fill_nan(None),
    )
    to_date = yearly.with_columns(
        col("discounted", "discounted_slope", "premiums_slope").cum_sum(),
        weighted_cost=(col.total_cost.fill_null(0) * col.premiums_slope).cum_sum(),
    )
    premiums = to_date.select(
        *("year", "target", "premium", "minimal_premium", "total_cost"),
        annuity=col.premiums_slope,
        average_cost=col.weighted_cost / col.premiums_slope,
        level_premium=_premium_for(col.target, "discounted"),
        break_even_premium=_premium_for(0.0, "discounted"),
    )
    at_horizons = {
        f"horizon_{year}": free + slope * col.level_premium
        for year, free, slope in to_date.select("year", "discounted", "discounted_slope").iter_rows()
    }
    never_negative = pl.min_horizontal(at_horizons.values()) >= -frozen.noise
    matrix = premiums.select("year", "level_premium", never_negative=never_negative, **at_horizons)

    notes = []
    if premiums["premium"].has_nulls():
        notes.append("A premium is missing where expenses, commission and tax take all of it, or nobody pays it.")
    if (premiums.select(pl.min_horizontal("premium", "level_premium").min()).item() or 0) < -frozen.noise:
        notes.append("A premium is negative: the target is overshot without it.")
    break_even = premiums["break_even_premium"]
    return Horizons(premiums, matrix, None if break_even.has_nulls() else float(break_even.to_numpy().max()), notes)
