"""A contract's profit test: the engine's periods as yearly tables, with the measures drawn from them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl
from polars import col

from ...schemas.faults import InputError
from ...schemas.notes import Caution
from ..engine import returns
from ..engine.formulas import ONE, ZERO
from ..features.bonus.keys import has_bonus
from ..features.funds.product import UnitLinked
from ..valuation import terms_by_period, value
from .bonus import transfer_notes
from .contract import Contract, prospective
from .funds import fund_by_year, non_unit_amounts
from .streams import minimal_premiums
from .variance import variances

CASH_COLUMNS = {
    "premiums": "premium",
    **{name: name for name in ("expenses", "commission", "interest")},
    "death_claims": "death_cost",
    "surrenders": "surrender_cost",
    "survival_benefits": "survival_cost",
}
IRR_NOTES = {
    "no_strain": "There is no IRR: the running total of profits is never negative, so no capital is invested.",
    "profit_first": "There is no IRR: profits come before losses, so a root would be a cost of borrowing.",
    "several": "The signature is worth zero at several rates; the IRR shown is the lowest.",
    "none": "There is no IRR: the signature is worth zero at no rate from -99% to 100,000%.",
}
STATES_NOTE = (
    "Amounts for a policy in force are means over its states. The table of reserves also has each state's own."
    " Variances are not worked out for a policy with several states."
)


class ProfitTest:
    """The result of a profit test or of a solver.

    The attribute `contract` is the contract with the premiums and reserves that were tested. You can pass it to another
    solver.

    For a unit-linked contract, `cash` and `profits` leave out the units, which are in `fund`. For a reinsured contract,
    `cash`, `profits` and `measures` are net of reinsurance, and `reserves` shows the gross reserve and its ceded part.
    If the shareholders have a share of the bonuses, the profits are their transfers and have no variance.
    """

    def __init__(self, contract: Contract, notes: Sequence[str] = ()) -> None:
        self.contract, self._notes = contract.priced().reserved(), notes

    def __repr__(self) -> str:
        measures = (f"{name:<26}{figure}" for name, figure in self.measures.row(0, named=True).items())
        return "\n".join([*measures, *self.notes])

    @cached_property
    def measures(self) -> pl.DataFrame:
        """One row, with the NPV, margin, IRR and other measures. Present values are at the risk discount rate."""
        contract, periods = self.contract, self.contract.periods
        first_year = periods.filter(col.year == 1).select(_paid_in_full("premium"), _paid_in_full("commission")).row(0)
        signature = np.append(periods["profit_at_issue"][0], periods["signature"])
        discount = np.append(1, periods["closing_discount"])
        payback = returns.payback_year(signature, np.ones_like(discount), contract.model.steps_per_year, contract.noise)
        next_discount = (col.closing_discount / col.opening_discount).shift(-1, fill_value=0)
        variance = variances(contract, contract.insurers_periods, next_discount, of_profit=True) * discount[1] ** 2
        return value(contract.model, contract.policy).policy_results.select(
            pl.lit(first_year[0]).alias("premium"),
            *("npv", "margin", "irr", "irr_status", "strain", "payback_year", "pv_premiums", "cost_of_capital"),
            npv_of_cash_flows=pl.lit(self.cash["discounted_cash_flow"].sum()),
            npv_per_premium=col.npv / pl.lit(first_year[0] or None, pl.Float64),
            npv_per_commission=col.npv / pl.lit(first_year[1] or None, pl.Float64),
            discounted_strain=pl.lit(returns.strain(signature * discount, contract.noise)),
            undiscounted_payback_year=pl.lit(payback).fill_nan(None).cast(pl.Int32),
            npv_variance=pl.lit(None if contract.has_transfers else variance[0], pl.Float64),
            **self._management_charge(),
            **({"pv_cost_of_bonus": col.pv_cost_of_bonus} if has_bonus(contract.product) else {}),
            **({"pv_retained": col.pv_retained} if contract.has_transfers else {}),
            **({"gross_npv": col.npv + col.ceded_npv, "ceded_npv": col.ceded_npv} if contract.is_reinsured else {}),
        )

    @cached_property
    def cash(self) -> pl.DataFrame:
        """The cash flows, with a row for each policy year.

        The columns up to `cash_flow` are for one policy that is in force at the start of the year.
        """
        amounts = dict.fromkeys(CASH_COLUMNS.values(), ZERO) | {"interest": col.net_income * col.earned_rate}
        for line in self.contract.lines_with_treaty:
            name, amount = CASH_COLUMNS.get(line.account, line.account), col(line.term)
            amounts[name] = amounts.get(name, ZERO) + amount * (
                col.claim_accumulation if line.timing == "claim" else ONE
            )
        amounts = non_unit_amounts(amounts) if self.contract.is_linked else amounts
        return self._steps.group_by("year", maintain_order=True).agg(
            **{name: _in_year(amount) for name, amount in amounts.items()},
            cash_flow=_in_year(col.cash_flow),
            cash_flow_variance=col.cash_flow_variance.first(),
            in_force=col.in_force.first(),
            cash_flow_per_issue=(col.in_force * col.cash_flow).sum(),
            discounted_cash_flow=(col.in_force * col.cash_flow * col.closing_discount).sum(),
        )

    @cached_property
    def fund(self) -> pl.DataFrame:
        """The fund of a unit-linked policy that stays in force, with a row for each policy year.

        The benefits are those of the year's last period.
        """
        if not self.contract.is_linked:
            raise InputError(f'"{self.contract.product_name}" is not a unit-linked product, so it has no fund.')
        return fund_by_year(self.contract.periods)

    @cached_property
    def profits(self) -> pl.DataFrame:
        """The profits, with a row for each policy year.

        `signature` is the profit for each policy issued. `cumulative_profit` is the value at issue of the signature up
        to that year.
        """
        has_transfers = self.contract.has_transfers
        retained = col.retained if has_transfers else ZERO
        years = self._steps.group_by("year", maintain_order=True).agg(
            opening_reserve=col.opening_reserve.first(),
            persistency=col.persistency.product(),
            increase_in_reserve=_in_year(col.reserve_carried - col.opening_reserve),
            interest_on_reserve=_in_year(col.opening_reserve * col.earned_rate),
            cash_flow=_in_year(col.cash_flow),
            tax=_in_year(col.profit_before_tax - col.profit - retained),
            **({"retained": _in_year(retained)} if has_transfers else {}),
            profit=_in_year(col.profit),
            profit_variance=pl.lit(None, pl.Float64) if has_transfers else col.profit_variance.first(),
            value_of_profits=col.value_of_profits.first(),
            in_force=col.in_force.first(),
            signature=col.signature.sum(),
            discounted_signature=(col.signature * col.closing_discount).sum(),
        )
        return years.with_columns(cumulative_profit=col.discounted_signature.cum_sum())

    @cached_property
    def premiums(self) -> pl.DataFrame:
        """Each year's premium, beside the minimal premium that would just pay that year's costs.

        A unit-linked contract has no minimal premium.
        """
        minimal = pl.lit(None, pl.Float64) if self.contract.is_linked else minimal_premiums(self.contract)
        return self._premiums.with_columns(minimal_premium=minimal)

    @cached_property
    def reserves(self) -> pl.DataFrame:
        """The reserve at issue and at the end of each period, after the survival benefit. `time` is in years.

        With several states, `reserve` is the mean for the policies then in force, and each state has a column.
        """
        held = self.contract.reserves
        reserves = pl.DataFrame({"time": np.arange(len(held)) / self.contract.model.steps_per_year, "reserve": held})
        reserves = reserves.with_columns(negative=col.reserve < -self.contract.noise)
        reserves = reserves.with_columns(
            **{f"reserve_{state}": own for state, own in self.contract.reserves_by_state.items()}
        )
        if self.contract.is_reinsured:
            return reserves.with_columns(ceded_reserve=col.reserve * self.contract.periods["share_of_reserve_ceded"][0])
        if not self.contract.is_linked:
            return reserves
        non_unit = pl.Series(np.append(0, self.contract.periods["closing_non_unit_reserve"]))
        return reserves.with_columns(unit_reserve=col.reserve - non_unit, non_unit_reserve=non_unit)

    @cached_property
    def periods(self) -> pl.DataFrame:
        """Every step of the projection, with a row for each period, as `explain` shows it."""
        return terms_by_period(self.contract.model, self.contract.policy).drop("position")

    @cached_property
    def notes(self) -> list[str]:
        """What you should know before you rely on the figures."""
        noise, (opening, *_, closing) = self.contract.noise, self.contract.reserves
        notes = [*self.contract.notes, *self._notes]
        if years := self._premiums.filter("negative")["year"].to_list():
            notes.append(f"The premium is negative in year {_some(years)}; raising it to 0 would change the profits.")
        if times := self.reserves.filter("negative")["time"].to_list():
            notes.append(f"The reserve is negative at time {_some(times)}: profit is released before it is earned.")
        if abs(opening) > noise:
            notes.append(f"The profits count on a reserve of {opening:,.6g} that is held before the first premium.")
        if abs(closing) > noise:
            meaning = "profit that is never released" if closing > 0 else "the profits are more than can be afforded"
            notes.append(f"A reserve of {closing:,.6g} is left at the end: {meaning}.")
        if self.contract.is_linked and (lost := self.contract.periods.filter(col.charges_lost > noise)).height:
            notes.append(
                f"The fund is exhausted in year {_some(lost['year'].unique().sort().to_list())}, so charges are lost"
                " and cover goes on at the insurer's cost."
            )
        if self.contract.has_transfers:
            notes += transfer_notes(self.measures["pv_retained"].item(), noise)
        if self.contract.states:
            notes.append(STATES_NOTE)
        notes += filter(None, [IRR_NOTES.get(self.measures["irr_status"].item())])
        return sorted(notes, key=lambda note: isinstance(note, Caution))  # warnings last, where they are seen

    def _management_charge(self) -> dict[str, pl.Expr]:
        """That of the first year, for a linked contract."""
        if not self.contract.is_linked:
            return {}
        return {"management_charge": pl.lit(np.ravel(UnitLinked.of(self.contract.product).management_charge)[0])}

    @cached_property
    def _premiums(self) -> pl.DataFrame:
        premiums = self.contract.periods.group_by("year", maintain_order=True).agg(_paid_in_full("premium"))
        return premiums.with_columns(negative=col.premium < -self.contract.noise)

    @cached_property
    def _steps(self) -> pl.DataFrame:
        """The periods. A year 0 comes first if the study counts initial costs at the moment of issue."""
        contract, periods = self.contract, self.contract.insurers_periods
        same_year = (col.year == col.year.shift(-1)).fill_null(False).cast(pl.Float64)
        discount = col.closing_discount / col.opening_discount
        steps = periods.with_columns(
            cash_flow_variance=variances(contract, periods, same_year, of_profit=False),
            profit_variance=variances(contract, periods, same_year, of_profit=True),
            value_of_profits=prospective(periods, col.profit * discount, col.persistency * discount),
        )
        if contract.model.study.valuation.initial_costs != "at_issue":
            return steps
        at_issue = steps.head(1).select(
            year=col.year - 1,
            **dict.fromkeys(("in_force", "persistency", "closing_discount"), col.in_force),
            issue_expenses=col.issue_expenses,
            **dict.fromkeys(("cash_flow", "profit_before_tax"), -col.issue_expenses),
            **dict.fromkeys(("profit", "signature"), col.profit_at_issue),
            value_of_profits=col.value_of_profits + col.profit_at_issue,
            **({"retained": col.retained_at_issue} if contract.has_transfers else {}),
        )
        steps = pl.concat([at_issue, steps.drop("issue_expenses")], how="diagonal")
        return steps.with_columns(pl.exclude(*["^.*_variance$"] * bool(contract.states), "year").fill_null(0))


def _paid_in_full(term: str) -> pl.Expr:
    """The total for a policy that stays in force, and never has its premium waived."""
    return (col(term) / col.share_paying).fill_nan(0.0).sum()


def _in_year(amount: pl.Expr) -> pl.Expr:
    """A year's total for each policy in force at its start."""
    return (amount * col.persistency.shift(fill_value=1).cum_prod()).sum()


def _some(numbers: Sequence[float]) -> str:
    return ", ".join(f"{number:.4g}" for number in numbers[:6]) + ", ..." * (len(numbers) > 6)
