"""The projection of a block of policies: a row for each policy and period, and a column for each term."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import polars as pl

from ..interest import step_rates
from . import operations
from .block import Block
from .cash_flows import define_basis, define_claims
from .contract_terms import contract_terms
from .feature import Feature, lines_with, memoranda_of, named_states
from .formulas import ZERO, Formula, at_least, constant, floored, is_zero
from .lines import OUTGO, SURRENDERS, cash_flow, investment_income, net
from .operations import Operation
from .program import Program, Rows
from .rates import Rates
from .reserves import define_reserves

BATCH_SIZE = 250_000  # policy-periods whose rows are held at once; few enough for their memory to be reused


class Projection:
    """Amounts are per policy in force at the period's start, and `in_force` is per policy at the valuation date."""

    def __init__(self, block: Block, features: Sequence[Feature]) -> None:
        t = block.once(contract_terms, lambda: contract_terms(block, features)).copy()
        model, lines = block.model, lines_with(features)
        self.block, self.t, self.lines, self.discount = block, t, lines, model.risk_discount(block.steps)
        self.memoranda, self.states = memoranda_of(features), named_states(features, block)
        rates = Rates(t, block, model.basis(block.product))
        define_basis(rates, features)
        for feature in features:
            feature.define_values(t, block)
        if "surrender_share" not in t:
            t.workings(fixed_surrender_value=ZERO, surrender_share=ZERO)
        reserve = define_reserves(t, block, features)
        if SURRENDERS in lines:
            t.define(surrender_value=t.fixed_surrender_value + t.surrender_share * floored(reserve))
            define_claims(t, SURRENDERS)
        for feature in features:
            feature.define_after_reserves(t, block)
        t.define(cash_flow=cash_flow(t, lines, t.net_income), tax_rate=rates(rates.basis.tax))
        t.workings(reserve_carried=t.persistency * t.closing_reserve, paid_at_issue=net(t, lines, OUTGO, "issue"))
        t.define(profit_before_tax=t.cash_flow + t.opening_reserve * (1 + t.earned_rate) - t.reserve_carried)
        t.define(profit=(1 - t.tax_rate) * t.profit_before_tax, profit_at_issue=(t.tax_rate - 1) * t.paid_at_issue)
        t.workings(
            lump_sum=reduce(
                at_least, [t(line.each) for line in lines if line.event in ("death", "diagnosis") and line.benefit]
            )
        )
        capital, sum_at_risk = model.study.valuation.capital, floored(t.lump_sum - t.opening_reserve)
        of_reserve, of_sum_at_risk = constant(capital.of_reserve), constant(capital.of_sum_at_risk)
        t.workings(
            investment_income=investment_income(t, lines, t.net_income),
            tax=t.tax_rate * t.profit_before_tax,
            tax_at_issue=t.tax_rate * t.paid_at_issue * -1,
            sum_at_risk=sum_at_risk,
        )
        t.define(required_capital=of_reserve * floored(t.opening_reserve) + of_sum_at_risk * t.sum_at_risk)
        for feature in features:
            feature.share_results(t, rates)

        t.scan("in_force", operations.forwards, t.in_current_state, t.persistency, ZERO)
        t.define(
            signature=t.over_states(t.in_force * t.profit),
            risk_discount_rate=block.read(t, step_rates(self.discount), block["first_step_"]),
            opening_discount=block.read(t, self.discount, block["first_step_"]),
            closing_discount=block.read(t, self.discount[1:], block["first_step_"]),
        )
        t.define(interest_on_capital=t.required_capital * t.earned_rate * (1 - t.tax_rate))
        t.define(capital_charge=t.required_capital * t.risk_discount_rate - t.interest_on_capital)
        for state, name in enumerate(self.states):
            t.define(
                **{f"{term}_{name}": t.in_state(t(term), state) for term in ("in_force", "opening_reserve", "profit")}
            )

    def averaged(self, name: str) -> Operation:
        """A term for the policy as a whole: its mean over the states, weighted by the chance of being in each."""
        t, own = self.t, Formula(pl.col(name), self.t.column(name))
        chance = t.lapse_rate if name == SURRENDERS.each and not is_zero(t.lapse_rate) else t.persistency
        return t.operation(t.over_states(own) if name == "in_force" else t.average(own, t.in_force, chance))

    def by_period(self, terms: Sequence[str], steps: int | None = None) -> pl.DataFrame:
        """The terms, with a row for each policy and period, or for only the first so many steps."""
        program = Program([operations.every_row(self.averaged(name)) for name in terms])
        return pl.concat(program.frame(rows, terms) for rows in batches(self.block, steps))


def batches(block: Block, steps: int | None = None) -> Iterator[Rows]:
    worked, kept, first_step = block["rows_"], block["periods_"], block["first_step_"]
    if steps is not None:
        kept = np.minimum(kept, (steps - first_step).clip(0))
    return (Rows(own, worked[own], kept[own], first_step[own]) for own in runs_of(worked, BATCH_SIZE))


def runs_of(sizes: np.ndarray, limit: int) -> list[slice]:
    """Consecutive items, in runs of about equal total size that is not much over the limit."""
    ends = np.cumsum(sizes)
    targets = np.linspace(0, ends[-1], -(-ends[-1] // limit) + 1)[1:-1]
    cuts = np.unique([0, *np.searchsorted(ends, targets), len(sizes)]).tolist()
    return [slice(*pair) for pair in pairwise(cuts)]
