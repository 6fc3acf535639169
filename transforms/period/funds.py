"""Linked policies in a period: each fund rolled forward at the growth achieved, and its policy revalued at the end."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl
from polars import col

from ..blocks import map_blocks
from ..engine import operations
from ..engine.block import Block
from ..engine.formulas import constant, staying
from ..engine.program import Program
from ..engine.projection import batches
from ..engine.tariff import define_closing, define_prospective
from ..engine.terms import Terms
from ..model import Model

REVALUED = pl.Schema({"policy_id": pl.String, "product": pl.String, "reserve": pl.Float64, "value": pl.Float64})


def with_values(t: Terms) -> Terms:
    """Add `opening_value` and `closing_value`: later profits less the cost of capital."""
    discount = 1 / (1 + t.risk_discount_rate)
    define_prospective(t, "opening_value", (t.profit - t.capital_charge) * discount, t.persistency * discount)
    define_closing(t, "closing_value", t.opening_value)
    t.workings(value_carried=t.persistency * t.closing_value)
    t.workings(unmoved_value=t.average(staying(t.closing_value), t.in_current_state, t.persistency))
    return t


def rolled(model: Model, block: Block, assumed: Terms, growth: float) -> Terms:
    """The projection in which funds grow at this rate a step, and the non-unit reserves are still those `assumed`."""

    def kept(name: str) -> Callable[[Terms], pl.Expr]:
        return lambda t: t.unnamed(assumed.column(name))

    reserves = {name: kept(name) for name in ("opening_method_reserve", "closing_method_reserve")}
    # A copy of the block has none of the terms that were worked out without these overrides.
    return _overriding(model, replace(block), fund_growth_rate=lambda _: constant(growth), **reserves)


def revalued_at(model: Model, policies: pl.DataFrame, step: int) -> pl.DataFrame:
    """One policy's non-unit reserve and value after so many steps, if it then holds its `fund_value`.

    The policies are timed from the model's date, so they meet its forward rates and prices. They outlast those steps.
    """

    def fold(block: Block) -> pl.DataFrame:
        gone = step - col("first_step_")
        later = block.policies.with_columns(
            col("periods_", "rows_") - gone, col("first_period_") + gone, col("first_step_") + gone
        )
        block = replace(block, policies=later)
        t = with_values(_overriding(model, block, first_fund=lambda t: block.each(t, block["fund_value"])))
        program = Program(
            [operations.first_row(t.column(name)) for name in ("opening_non_unit_reserve", "opening_value")]
        )
        keys = later.select("policy_id", "product")
        return pl.concat(
            pl.DataFrame([*keys[rows.policies], *map(pl.Series, program.run(rows))], REVALUED, orient="col")
            for rows in batches(block)
        )

    return pl.concat([REVALUED.to_frame(), *map_blocks(model, policies, fold)])


def _overriding(model: Model, block: Block, **formulas: Callable[[Terms], pl.Expr]) -> Terms:
    return replace(model, overrides={**model.overrides, **formulas}).projection(block).t
