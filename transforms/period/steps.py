"""Following policies through a period: the engine's terms for each step, beside what really happened in it."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import polars as pl
from polars import col

from ..blocks import map_blocks
from ..engine import operations
from ..engine.block import Block
from ..engine.formulas import ONE, ZERO
from ..engine.lines import Named
from ..engine.program import Program
from ..engine.projection import batches
from ..engine.terms import Terms
from ..features.funds.non_unit import linked_products
from ..model import Model
from .actual_lives import what_happened
from .funds import rolled, with_values

ASSUMED, PROJECTED = "assumed_", "projected_"
COUNTERS = {"index_": pl.UInt32, "step": pl.Int64, "year": pl.Int64}
# These are added up over each policy's steps. They are given the terms, and the product's name.
Amounts = Callable[[Named, str], Mapping[str, pl.Expr]]


class Followed(NamedTuple):
    steps: pl.DataFrame  # a row for each policy and step, in order of time
    sums: pl.DataFrame  # a row for each policy that has a step in the period


def follow(
    model: Model,
    policies: pl.DataFrame,
    exits: pl.DataFrame,
    steps: int,
    terms: Sequence[str],
    amounts: Amounts = lambda *_: {},
    *,
    fund_growth: float | None = None,
) -> Followed:
    """Policies and exits carry `index_`. Besides the engine's terms for one policy, there are these:

    - `count`, on entering the period, and the actual `lives` at a step's start and `survivors` at its end;
    - the step's `deaths`, `diagnoses` and `lapses`, and what was `paid_on_` each of them;
    - its `inceptions` and `recoveries`, and the `sick_lives` at its start;
    - `first` and `last`, which mark a policy's first and last steps in the period.

    Each amount is taken in the state that the policy was really in. A term whose name starts with `PROJECTED` is
    instead a total over the lives that were expected to be in each state.

    Funds grow at `fund_growth` a step. A term whose name starts with `ASSUMED` is on the growth that the model assumes
    instead, and among those are `opening_value` and `closing_value`: later profits less the cost of capital.
    """
    by_step = pl.Schema(COUNTERS | dict.fromkeys(terms, pl.Float64))
    names = list(amounts(col, next(iter(model.study.products))))
    by_policy = pl.Schema({"index_": pl.UInt32} | dict.fromkeys(names, pl.Float64))

    def fold(block: Block) -> list[Followed]:
        projection = model.projection(block)
        t = assumed = with_values(projection.t)
        if fund_growth is not None and block.product in linked_products(model.study):
            t = rolled(model, block, assumed, fund_growth)
        actual, found = what_happened(t, block, projection.states, exits, steps), list[Followed]()
        term = _named(t, assumed, actual.terms)
        block.count(t, "index_", block["index_"], stride=0)
        sums = (
            operations.sum_by_policy(t.operation(actual.in_its_state(own)), t.operation(ONE))
            for own in amounts(term, block.product).values()
        )
        program = Program(
            [*(operations.every_row(t.operation(actual.in_its_state(term(name)))) for name in by_step), *sums]
        )
        for rows in batches(block, steps):
            results = program.run(rows)
            totals = pl.DataFrame([block["index_"][rows.policies], *results[len(by_step) :]], by_policy, orient="col")
            each_step = pl.DataFrame(dict(zip(by_step, results, strict=False))).cast(by_step)
            found.append(Followed(each_step, totals.filter(rows.kept > 0)))
        return found

    parts = [part for block in map_blocks(model, policies, fold) for part in block]
    return Followed(*map(pl.concat, zip((by_step.to_frame(), by_policy.to_frame()), *parts, strict=True)))


def _named(t: Terms, assumed: Terms, happened: Mapping[str, pl.Expr]) -> Named:
    def term(name: str) -> pl.Expr:
        own = name.removeprefix(ASSUMED)
        if own in happened:
            return happened[own]
        on = t if own == name else assumed
        if own not in on:  # it belongs to a feature that this product does not use
            return ZERO
        return t(own) if on is t else t.unnamed(assumed.column(own))

    # `term` must not call itself. That would make a cycle, which keeps a block's tables in memory long after their use.
    def projected_or_not(name: str) -> pl.Expr:
        if (own := name.removeprefix(PROJECTED)) == name:
            return term(name)
        lives = term(ASSUMED + "in_force" if own.startswith(ASSUMED) else "in_force")
        return happened["count"] * t.over_states(lives * term(own))

    return projected_or_not


def indexed(policies: pl.DataFrame, exits: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The policies numbered by `index_`, and the exits that fall in one of their steps."""
    policies = policies.with_row_index("index_")
    return policies, exits.drop_nulls("step").join(policies.select("policy_id", "index_"), on="policy_id")
