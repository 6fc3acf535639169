"""Premiums and reserves by the equivalence principle, each split into a part for benefits and a part for expenses."""

from functools import cached_property

import numpy as np
import polars as pl
from polars import col

from ...schemas.faults import InputError
from ..engine.lines import EXPENSES, OUTGO, Lines, cash_flow, cost_of_event, net
from .contract import Contract, prospective
from .premiums import gross_premiums
from .refusals import unless
from .variance import benefits_and_expenses, exits, survival, variances

DISCOUNT = 1 / (1 + col.earned_rate)


def _opening(lines: Lines) -> pl.Expr:
    return net(col, lines, OUTGO, "issue", "start")


def _cost(lines: Lines) -> pl.Expr:
    """What the lines are expected to cost in a period, valued at its start."""
    return -cash_flow(col, lines, -_opening(lines)) * DISCOUNT


class Loadings:
    """The result of `loadings`. Its values are on the projected basis, at the earned rate and before tax.

    The attribute `contract` is the contract with the gross premium.
    """

    def __init__(self, contract: Contract) -> None:
        level = contract.level().reserved()
        (self._gross,) = gross_premiums(level, [1])
        self.contract = level.at_premium(self._gross)
        # The pattern of payment is read at a premium of 1, as the gross premium may be 0.
        periods = self.contract.periods.with_columns(due=level.at_premium(1.0).periods["premium"])
        self._benefits, self._expenses = benefits_and_expenses(contract.lines)
        carried = col.persistency * DISCOUNT
        values = periods.with_columns(
            annuity=prospective(periods, col.due, carried),
            pv_benefits=prospective(periods, _cost(self._benefits), carried),
            pv_expenses=prospective(periods, _cost(self._expenses), carried),
        )
        self._net = values["pv_benefits"][0] / values["annuity"][0]
        self._periods = values.with_columns(
            net_cash_flow=self._net * col.due / DISCOUNT + cash_flow(col, self._benefits),
            benefit_reserve=col.pv_benefits - self._net * col.annuity,
            expense_reserve=col.pv_expenses - (self._gross - self._net) * col.annuity,
        )

    def __repr__(self) -> str:
        return "\n".join(f"{name:<26}{figure}" for name, figure in self.premiums.row(0, named=True).items())

    @cached_property
    def premiums(self) -> pl.DataFrame:
        """One row, with the net and gross premiums, the rate per thousand and the policy fee.

        The rate and the fee are null if the premium is not linear in the sum assured.
        """
        gross, (double, fourfold) = self._gross, gross_premiums(self.contract, [2, 4])
        linear = pl.lit(abs(fourfold - 3 * double + 2 * gross) <= self.contract.noise)
        thousands = self.contract.sum_assured / 1000
        return premiums_of_own_size(self).with_columns(
            rate_per_thousand=pl.when(linear).then((double - gross) / thousands),
            policy_fee=pl.when(linear).then(2 * gross - double),
            premium_per_thousand=gross / thousands,
        )

    @cached_property
    def reserves(self) -> pl.DataFrame:
        """A policy's reserves at issue and at the end of each period, with the standard deviation of its loss.

        With several states, each reserve is the mean for the policies then in force, and the deviations are null.
        """
        periods, contract = self._periods, self.contract
        later = DISCOUNT.shift(-1, fill_value=0)
        net_sd, gross_sd = (
            DISCOUNT * variances(contract, own, later, of_profit=False, expenses=own is periods).sqrt()
            for own in (periods.with_columns(cash_flow="net_cash_flow"), periods)
        )
        opening = periods.select(
            *("annuity", "pv_benefits", "pv_expenses", "benefit_reserve", "expense_reserve"),
            total_reserve=col.benefit_reserve + col.expense_reserve,
            net_loss_sd=net_sd,
            gross_loss_sd=gross_sd,
        )
        time = pl.Series("time", np.arange(periods.height + 1) / contract.model.steps_per_year)
        return pl.concat([opening, opening.clear(1).fill_null(0.0)]).insert_column(0, time)

    @cached_property
    def parts(self) -> pl.DataFrame:
        """The split of each period's premium into a risk premium and a savings premium.

        A closing reserve here is taken before the survival benefit is paid. An opening reserve is taken after the
        initial costs.
        """
        unless(self.contract, "The parts of the premium", "states")
        leaving, stays = exits(self.contract).values(), survival(self.contract)
        closing_net, closing_expense = (col(f"{r}_reserve").shift(-1, fill_value=0) for r in ("benefit", "expense"))
        net_at_end, opening_expense = closing_net + stays.benefit, col.expense_reserve - col.initial_expenses
        expense_risk = -DISCOUNT * (1 - col.persistency) * closing_expense
        expense_savings = (self._gross - self._net) * col.due - expense_risk
        return self._periods.select(
            "year",
            opening_reserve=col.benefit_reserve + opening_expense,
            benefit_reserve=net_at_end,
            expense_reserve=closing_expense,
            total_reserve=net_at_end + closing_expense,
            savings_premium=DISCOUNT * net_at_end + _opening(self._benefits) - col.benefit_reserve,
            risk_premium=DISCOUNT * pl.sum_horizontal(rate * (benefit - net_at_end) for rate, benefit, _ in leaving),
            expense_risk_premium=expense_risk,
            expense_savings_premium=expense_savings,
            running_expense_charge=(opening_expense + expense_savings) / DISCOUNT - closing_expense,
        )

    def outcomes(self, duration: int = 0) -> pl.DataFrame:
        """List every way in which a policy can end, with its probability and its loss.

        The policy has been in force for `duration` years, and the loss is valued at that time.
        """
        unless(self.contract, "The outcomes", "states")
        if not (isinstance(duration, int) and 0 <= duration < self.contract.term):
            raise InputError(f"duration must be a whole number of years from 0 to {self.contract.term - 1}.")
        ahead = (col.year > duration).cast(pl.Float64)
        at_end = DISCOUNT.pow(ahead).cum_prod() * ahead
        reaches = col.persistency.pow(ahead).shift(fill_value=1).cum_prod() * ahead

        def paid(at_start: pl.Expr) -> pl.Expr:
            return (at_start * at_end / DISCOUNT).cum_sum()

        def paid_so_far(lines: Lines) -> pl.Expr:
            """What has been paid by the period's end, apart from the costs of the outcome itself."""
            certain = [line for line in lines if not line.event and line not in EXPENSES]
            on_staying = (cost_of_event(col, lines, "survival") * at_end).cum_sum().shift(fill_value=0)
            return paid(_opening([line for line in lines if line in EXPENSES]) + _cost(certain)) + on_staying

        last = col.period == col.period.last()
        stays = survival(self.contract)
        endings = exits(self.contract) | {"end of term": stays._replace(chance=stays.chance * last)}
        outcomes = pl.concat(
            self._periods.select(
                *("period", "year"),
                outcome=pl.lit(name),
                probability=reaches * rate,
                pv_benefits=paid_so_far(self._benefits) + benefit * at_end,
                pv_expenses=paid_so_far(self._expenses) + expense * at_end,
                pv_net_premiums=paid(self._net * col.due),
                pv_premiums=paid(col.premium),
            )
            for name, (rate, benefit, expense) in endings.items()
        )
        return (
            outcomes.filter(col.probability > 0)
            .sort("period", maintain_order=True)
            .with_columns(
                net_loss=col.pv_benefits - col.pv_net_premiums,
                gross_loss=col.pv_benefits + col.pv_expenses - col.pv_premiums,
            )
        )


def premiums_of_own_size(loadings: Loadings) -> pl.DataFrame:
    """The premiums of the contract's own sum assured, for which no other size has to be priced."""
    net, gross = loadings._net, loadings._gross
    return loadings._periods.head(1).select(
        "annuity",
        "pv_expenses",
        net_single_premium="pv_benefits",
        net_premium=net,
        gross_premium=gross,
        expense_loading=gross - net,
    )
