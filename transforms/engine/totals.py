"""Adding up a projection: present values for each policy, and a revenue account for each period."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np
import polars as pl

from ...schemas.results import IRR_STATUSES
from ..interest import claim_accumulation, step_rates
from . import operations
from .block import Block
from .formulas import ONE, is_zero
from .lines import Lines, Memorandum, present_value_signs
from .operations import Operation
from .program import Program, Rows
from .projection import Projection, batches
from .returns import measures

HELD_TODAY = {"reserve": "opening_reserve", "required_capital": "required_capital"}
# The terms that are added up besides the lines, each with its timing and the column that it is added to.
DISCOUNTED = {
    "profit_at_issue": ("issue", "npv"),
    "profit": ("end", "npv"),
    "capital_charge": ("end", "cost_of_capital"),
}
ACCOUNTED = {
    "one": ("start", "policies"),
    "death_rate": ("end", "deaths"),
    "lapse_rate": ("end", "lapses"),
    "reserve_carried": ("end", "closing_reserve"),
    "tax_at_issue": ("issue", "tax"),
    "profit_at_issue": ("issue", "profit"),
    **{name: ("end", name) for name in ("investment_income", "tax", "profit", "interest_on_capital")},
    **{name: ("start", name) for name in ("opening_reserve", "required_capital")},
}
NOISE = 1e-9  # an amount below this share of the sum assured or the premium is rounding
BY_STATE = pl.Schema(
    {"product": pl.String, "in_force": pl.Boolean, "period": pl.Int32, "state": pl.String}
    | dict.fromkeys(("policies", "reserve"), pl.Float64)
)

Keep = Callable[[Rows, np.ndarray], None]  # takes one result for a batch of policies


def add_up(block: Block, wanted: Sequence["PresentValues"]) -> None:
    """Fill in the totals of several projections of one block. What they have in common is worked out once."""
    results = [own for totals in wanted for own in totals.results]
    program = Program([operation for operation, _ in results])
    for rows in batches(block):
        for (_, keep), values in zip(results, program.run(rows), strict=True):
            keep(rows, values)


def value_columns(lines: Lines, memoranda: Sequence[Memorandum] = ()) -> list[str]:
    noted = dict.fromkeys(own.column for own in memoranda if own.timing != "period")
    return [*HELD_TODAY, *present_value_signs(lines), "npv", "cost_of_capital", *noted]


class PresentValues:
    """These of `value_columns`, for each policy of a block. They are 0 until `add_up` is called."""

    def __init__(self, projection: Projection, columns: Collection[str]) -> None:
        t, block, discount = projection.t, projection.block, projection.discount
        self.t, self.block, self.new = t, block, not block["in_force_"][0]
        self.per_policy = {name: np.zeros(block.policies.height) for name in columns}
        self.results: list[tuple[Operation, Keep]] = []

        claims_paid = block.model.study.products[block.product].claims_paid
        on_death = block.read(
            t, claim_accumulation(step_rates(discount), claims_paid) * discount[1:], block["first_step_"]
        )
        factors = {
            "issue": t.opening_discount,
            "start": t.opening_discount,
            "claim": on_death,
            "end": t.closing_discount,
        }
        weights = {timing: t.operation(t.in_force * factor) for timing, factor in factors.items()}
        discounted = DISCOUNTED | {line.term: (line.timing, line.present_value) for line in projection.lines}
        discounted |= {own.term: (own.timing, own.column) for own in projection.memoranda if own.timing in factors}
        held = HELD_TODAY | {own.column: own.term for own in projection.memoranda if own.timing == "today"}
        for term, (timing, name) in discounted.items():
            if name in columns and not is_zero(t(term)):
                self._for_each_policy(name, operations.sum_by_policy(t.column(term), weights[timing]))
        for name, term in held.items():
            if name in columns and not (self.new or is_zero(t(term))):
                self._for_each_policy(name, operations.first_row(projection.averaged(term)))

    def _for_each_policy(self, name: str, result: Operation) -> None:
        self.results.append((result, partial(_add_to_policies, self.per_policy[name])))

    def amounts(self) -> dict[str, np.ndarray]:
        """Amounts are multiplied by the count only here, so that a count of 0 still has a margin and an IRR."""
        return {name: values * self.block["count"] + 0.0 for name, values in self.per_policy.items()}

    def policy_results(self) -> pl.DataFrame:
        npv, premiums = self.per_policy["npv"], self.per_policy["pv_premiums"]
        margin = np.divide(npv, premiums, out=np.full_like(npv, np.nan), where=premiums != 0)
        columns = {"position_": self.block.policies["position_"], "in_force": self.block.policies["in_force_"]}
        return pl.DataFrame({**columns, **self.amounts(), "margin": pl.Series(margin, nan_to_null=True)})


def _add_to_policies(totals: np.ndarray, rows: Rows, values: np.ndarray) -> None:
    own = totals[rows.policies]
    own += values.reshape(own.shape)


def _add_to_steps(totals: np.ndarray, _: Rows, values: np.ndarray) -> None:
    totals += values


class Totals(PresentValues):
    """A block's present values, signatures, returns and revenue account.

    `lines` and `memoranda` are those of the whole study, so that every block has the same columns.
    """

    def __init__(self, projection: Projection, lines: Lines, memoranda: Sequence[Memorandum] = ()) -> None:
        super().__init__(projection, value_columns(lines, memoranda))
        t, block, steps_per_year = self.t, self.block, projection.block.model.steps_per_year
        self.discount, self.first_step, self.count = projection.discount, block["first_step_"], block["count"]
        self.accounted = ACCOUNTED | {line.term: (line.timing, line.account) for line in lines}
        noted = [own for own in memoranda if own.timing == "period"]
        self.accounted |= {own.term: ("issue" if own.at_issue else "end", own.column) for own in noted}
        self.by_step = {term: np.zeros(block.steps) for term in self.accounted}
        self.by_year = np.zeros((block.policies.height, (block.steps - 1) // steps_per_year + 2))
        self.at_issue, self.returns = np.zeros(block.policies.height), np.full((block.policies.height, 4), np.nan)
        t.workings(one=ONE)
        lives = t.operation(t.in_force * block.each(t, self.count))
        for term in dict.fromkeys([*ACCOUNTED, *(own.term for own in (*projection.lines, *projection.memoranda))]):
            if term in self.accounted and not is_zero(t(term)):
                total = operations.sum_by_step(t.column(term), lives, block.steps)
                self.results.append((total, partial(_add_to_steps, self.by_step[term])))
        self.by_state = {name: np.zeros((2, block.steps)) for name in projection.states}
        for name, (policies, reserves) in self.by_state.items():
            in_state = t.operation(t(f"in_force_{name}") * block.each(t, self.count))
            for term, sums in (("one", policies), (f"opening_reserve_{name}", reserves)):
                total = operations.sum_by_step(t.column(term), in_state, block.steps)
                self.results.append((total, partial(_add_to_steps, sums)))
        by_year = operations.sum_by_year(t.column("signature"), steps_per_year, self.by_year.shape[1])
        self.results.append((by_year, partial(_add_to_policies, self.by_year)))
        if self.new:
            at_issue = operations.first_row(projection.averaged("profit_at_issue"))
            self.results.append((at_issue, partial(_add_to_policies, self.at_issue)))
            self.results.append((operations.every_row(t.column("signature")), self._measure_returns))

    def _measure_returns(self, rows: Rows, signature: np.ndarray) -> None:
        own, steps_per_year = rows.policies, self.block.model.steps_per_year
        first_step, at_issue = np.array(rows.first_step), self.at_issue[own]
        self.by_year[np.arange(own.start, own.stop), -(-first_step // steps_per_year)] += at_issue
        noise = NOISE * np.maximum(self.block["sum_assured"][own], self.block["annual_premium"][own])
        self.returns[own] = measures(
            rows.offsets, first_step, at_issue, signature, noise, self.discount, steps_per_year
        )

    def policy_results(self) -> pl.DataFrame:
        irr, status, strain, payback = self.returns.T
        return (
            super()
            .policy_results()
            .with_columns(
                irr=pl.Series(irr, nan_to_null=True),
                irr_status=pl.Series(IRR_STATUSES).gather(np.nan_to_num(status).astype(np.uint32)),
                strain=pl.Series(strain * self.count, nan_to_null=True),
                payback_year=pl.Series(payback, nan_to_null=True).cast(pl.Int32),
                **self._signatures(),
            )
        )

    def _signatures(self) -> dict[str, pl.Series]:
        steps_per_year = self.block.model.steps_per_year
        at_issue = self.new and self.block.model.study.valuation.initial_costs == "at_issue"
        first_year = -(-(self.first_step + (not at_issue)) // steps_per_year)
        years = -(-(self.first_step + self.block["periods_"]) // steps_per_year) + 1 - first_year
        padded = pl.Series(self.by_year * self.count[:, None] + 0.0).arr.to_list()
        signature = pl.select(pl.lit(padded).list.slice(pl.lit(first_year), pl.lit(years))).to_series()
        return {"first_year": pl.Series(first_year, dtype=pl.Int32), "signature": signature}

    def cash_flows(self) -> pl.DataFrame:
        """Period p runs from step p - 1 to step p. What falls at issue belongs to the period that ends then."""
        columns = defaultdict(lambda: np.zeros(self.block.steps + 1))
        for term, (when, name) in self.accounted.items():
            columns[name][slice(-1) if when == "issue" else slice(1, None)] += self.by_step[term]
        account = pl.DataFrame({"period": np.arange(self.block.steps + 1, dtype=np.int32), **columns})
        used = account[0 if columns["expenses"][0] else 1 : self.block.steps_to_end_of("periods_") + 1]
        return used.select(
            pl.lit(self.block.product).alias("product"), pl.lit(not self.new).alias("in_force"), pl.all()
        )

    def policies_by_state(self) -> pl.DataFrame:
        steps, parts = self.block.steps_to_end_of("periods_"), [BY_STATE.to_frame()]
        for state, (policies, reserve) in self.by_state.items():
            keys = {"product": self.block.product, "in_force": not self.new, "period": np.arange(steps) + 1}
            figures = {"state": state, "policies": policies[:steps], "reserve": reserve[:steps]}
            parts.append(pl.DataFrame(keys | figures).cast(BY_STATE))
        return pl.concat(parts)
