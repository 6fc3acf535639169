"""The profit test, and its inverse problems. A solver's answer comes profit-tested."""

import numpy as np
import polars as pl

from ...schemas.contract import Money
from ...schemas.faults import InputError
from ...schemas.notes import Caution
from ...schemas.section import YearlyRate
from ...transforms.pricing import break_even, streams
from ...transforms.pricing.charges import solved_charge
from ...transforms.pricing.contract import Contract, one_each
from ...transforms.pricing.premiums import held_fixed, solved
from ...transforms.pricing.profit_test import ProfitTest
from ...transforms.pricing.refusals import unless
from ...transforms.pricing.reserves import reserves_back_from, reserves_on_from, zeroised
from ...transforms.pricing.streams import Horizons
from .arguments import Figures, Irr, checked, target_of


@checked
def profit_test(contract: Contract) -> ProfitTest:
    """Project the contract, and return its measures of profit and its yearly cash flows and profits."""
    return ProfitTest(contract)


@checked
def solve_premium(
    contract: Contract,
    *,
    npv: Money | None = None,
    margin: YearlyRate | None = None,
    irr: Irr | None = None,
    shape: Figures | None = None,
) -> ProfitTest:
    """Find the annual premium that meets one target. It is level for as long as the contract takes premiums.

    If the premium is to vary, give `shape`, a list with a number for each year. The premiums are then in proportion to
    those numbers.
    """
    target = target_of(npv, margin, irr)
    if shape is not None:
        unless(contract, "A shaped premium", "linked")
    shaped = contract.level() if shape is None else contract.shaped(one_each(shape, contract.term, "shape"))
    priced, notes = solved(shaped, target)
    return ProfitTest(priced, [*notes, *_doubts(irr)])


@checked
def solve_management_charge(
    contract: Contract, *, npv: Money | None = None, margin: YearlyRate | None = None, irr: Irr | None = None
) -> ProfitTest:
    """Find the lowest level management charge at which a unit-linked contract meets one target.

    The charge is in the `measures` of the result.
    """
    priced, notes = solved_charge(contract, target_of(npv, margin, irr))
    return ProfitTest(priced, [*notes, *_doubts(irr)])


def _doubts(irr: float | None) -> list[str]:
    if irr is None or irr <= 1:
        return []
    return [Caution(f"irr = {irr:g} means {irr:,.0%}. If you meant {irr:g}%, write {irr / 100:g}.")]


@checked
def solve_premium_stream(
    contract: Contract, *, profits: Figures | None = None, cumulative: Figures | None = None, npv: Money | None = None
) -> ProfitTest:
    """Find a separate premium for each year, so that each year meets its own target.

    Give either `profits`, which is the target signature, or `cumulative`, which is the target cumulative profit valued
    at issue. You may give `npv` with `profits`. Then leave the last year out of `profits`, because the last premium is
    chosen to reach that NPV.
    """
    if (profits is None) == (cumulative is None) or (npv is not None and profits is None):
        raise InputError("Give either profits, with or without npv, or cumulative.")
    work = "A premium for each year"
    frozen, notes = held_fixed(unless(contract, work, "linked", "transfers"))
    if cumulative is not None:
        stream = streams.stream_for_cumulative(frozen, one_each(cumulative, frozen.term, "cumulative"))
    else:
        years, unit = (frozen.term, "year") if npv is None else (frozen.term - 1, "year but the last")
        stream = streams.stream_for_profits(
            frozen, one_each(0 if profits is None else profits, years, "profits", unit), npv
        )
    if years_empty := frozen.periods.filter(pl.col.year.is_first_distinct(), in_force=0)["year"].to_list():
        notes.append(f"No policy is in force from year {years_empty[0]}, so any premium would do then; 0 is shown.")
    return ProfitTest(frozen.charging(stream), notes)


@checked
def horizon_premiums(contract: Contract, *, cumulative: Figures = 0) -> Horizons:
    """For each horizon, find the level premium that reaches a target cumulative profit at that horizon.

    `cumulative` is the target, valued at issue. It is one number, or one for each policy year.
    """
    work = "Premiums by horizon"
    frozen, notes = held_fixed(unless(contract, work, "linked", "transfers"))
    horizons = streams.horizon_premiums(frozen, one_each(cumulative, frozen.term, "cumulative"))
    return horizons._replace(notes=[*contract.notes, *notes, *horizons.notes])


@checked
def break_even_interest(contract: Contract) -> pl.DataFrame:
    """Find each rate of interest that makes the NPV zero when it is both the earned rate and the discount rate.

    The column `status` is "unique", "several" or "none".
    """
    return break_even.break_even_interest(
        unless(contract, "A break-even rate of interest", "transfers").priced().reserved()
    )


@checked
def zeroise(contract: Contract) -> ProfitTest:
    """Return the profit test with the smallest reserves that leave no loss after the first period."""
    gross = ["The reserves are zeroised before reinsurance, so a net profit may still be negative."]
    return ProfitTest(zeroised(contract), _on_surrenders(contract) + gross * contract.is_reinsured)


@checked
def solve_reserves(contract: Contract, *, profits: Figures, opening: Money | None = 0.0) -> ProfitTest:
    """Find the reserves that give the target `profits`. Each target is for a policy in force at its period's start.

    `opening` is the reserve at issue. A note reports any reserve that is left at the end. To leave nothing, omit the
    last target, or give `opening=None` to solve for the reserve at issue.
    """
    work = "Reserves for target profits"
    periods = unless(contract, work, "linked", "reinsured", "transfers", "states").priced().periods.height
    if opening is None:
        reserves = reserves_back_from(contract, one_each(profits, periods, "profits", "period"), 0.0)
    elif np.shape(profits) == (periods - 1,):
        reserves = np.append(reserves_on_from(contract, np.asarray(profits, dtype=np.float64), opening), 0.0)
    else:
        reserves = reserves_on_from(contract, one_each(profits, periods, "profits", "period"), opening)
    return ProfitTest(contract.holding(reserves), _on_surrenders(contract))


@checked
def reserve_deltas(contract: Contract, *, profit_changes: Figures) -> pl.DataFrame:
    """Find the changes in the reserves that move each period's profit by the amounts in `profit_changes`.

    The result has the `change` in each reserve, and the `reserve` after that change.
    """
    work = "Changes in reserves"
    periods = unless(contract, work, "linked", "reinsured", "transfers", "states").priced().periods
    profits = periods["profit"].to_numpy() + one_each(profit_changes, periods.height, "profit_changes", "period")
    changed = ProfitTest(contract.holding(reserves_back_from(contract, profits, contract.reserves[-1]))).reserves
    return changed.insert_column(1, (changed["reserve"] - pl.Series(contract.reserves)).alias("change"))


def _on_surrenders(contract: Contract) -> list[str]:
    return ["Surrender values are a share of the reserve, so they follow these reserves."] * contract.shares_reserve
