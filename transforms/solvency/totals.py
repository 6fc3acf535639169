"""The best estimate and the stresses of a book: by policy, and for each line of business in each future year."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.solvency import Solvency
from ...schemas.solvency_results import INTEREST_STRESSES, STRESSES
from ..best_estimate import best_estimate, outgo
from ..blocks import map_blocks
from ..engine import operations
from ..engine.block import Block
from ..engine.lines import PREMIUM
from ..engine.program import Program
from ..engine.projection import batches
from ..model import Model
from .business import line_of_business
from .stresses import Liability, Stresses

RUN_OFF = ("best_estimate", *STRESSES)
BY_POLICY = (*RUN_OFF, *INTEREST_STRESSES)
BY_LINE = ("reserve", "at_earned_rate", "benefits", "premiums", "surrender_value", "best_estimate", *INTEREST_STRESSES)


class Provisions(NamedTuple):
    """`by_line` and `run_off` may have several rows for one line of business, or for one line and year."""

    by_policy: pl.DataFrame
    by_line: pl.DataFrame
    run_off: pl.DataFrame


def in_force(policies: pl.DataFrame) -> pl.DataFrame:
    return policies.filter(pl.col("duration_months") > 0)


def provisions(model: Model, keys: Solvency, policies: pl.DataFrame) -> Provisions:
    """Of the policies that are in force, in their order. All the stresses of a block are one program."""
    stresses, policies = Stresses(model, keys), in_force(policies)
    if policies.is_empty():
        return no_provisions()
    found = map_blocks(model, policies, lambda block: _add_up(Liability(stresses, block)))
    by_policy, by_line, run_off = map(pl.concat, zip(*found, strict=True))
    by_policy = policies.select("policy_id", "product").hstack(by_policy.sort("position_").drop("position_"))
    return Provisions(by_policy, by_line, run_off)


def no_provisions() -> Provisions:
    def frame(amounts: Iterable[str], **labels: type[pl.DataType]) -> pl.DataFrame:
        return pl.DataFrame(schema=labels | dict.fromkeys(amounts, pl.Float64))

    return Provisions(
        frame(BY_POLICY, policy_id=pl.String, product=pl.String),
        frame(BY_LINE, line=pl.String),
        frame(RUN_OFF, line=pl.String, year=pl.Int32),
    )


def _add_up(liability: Liability) -> Provisions:
    t, block, lines, at = liability.t, liability.block, liability.base.lines, liability.at
    every_year = {"best_estimate": liability.best_estimate, **liability.losses()}
    today = every_year | liability.interest_changes()
    today |= {
        "reserve": t.opening_reserve,
        "at_earned_rate": liability.at_earned_rate(),
        "benefits": best_estimate(t, (line for line in lines if line.benefit), at),
        "premiums": -best_estimate(t, [PREMIUM], at),
        "surrender_value": liability.surrender_value,
    }
    expected = {name: t.operation(t.over_states(t.in_force * own)) for name, own in today.items()}
    count = t.operation(block.each(t, block["count"]))
    sums = [operations.sum_by_step(expected[name], count, block.steps) for name in every_year]
    program = Program([*map(operations.first_row, expected.values()), *sums])
    by_policy, by_step = np.zeros((len(today), block.policies.height)), np.zeros((len(every_year), block.steps))
    for rows in batches(block):
        results = program.run(rows)
        by_policy[:, rows.policies] = results[: len(today)]
        by_step += results[len(today) :]

    amounts = pl.DataFrame(by_policy * block["count"] + 0.0, list(today), orient="col")
    by_year = by_step[:, : block["periods_"].max() : block.model.steps_per_year]
    line = pl.lit(line_of_business(block.model.study.products[block.product])).alias("line")
    return Provisions(
        amounts.select(block.policies["position_"], *BY_POLICY),
        amounts.select(line, pl.col(BY_LINE).sum()),
        pl.DataFrame(dict(zip(every_year, by_year, strict=True)))
        .with_columns(line, year=pl.int_range(pl.len(), dtype=pl.Int32))
        .select("line", "year", *RUN_OFF),
    )


def by_period(model: Model, keys: Solvency, policy: pl.DataFrame) -> pl.DataFrame:
    """One policy in force, with a row for each period. Losses are given for whole years from the valuation date."""
    stresses = Stresses(model, keys)

    def fold(block: Block) -> pl.DataFrame:
        own = Liability(stresses, block)
        terms = {
            "forward_rate": own.at.rate,
            "net_outgo": outgo(own.t, own.base.lines, own.at),
            "persistency": own.t.persistency,
            "best_estimate": own.best_estimate,
            "surrender_value": own.surrender_value,
            **own.losses(),
        }
        own.t.workings(**{f"solvency_{name}": term for name, term in terms.items()})
        names = [f"solvency_{name}" for name in terms if name not in STRESSES]
        losses = [f"solvency_{name}" for name in STRESSES]
        periods = own.base.by_period(["period", "step", *names, *losses])
        return periods.select(
            "period", *names, pl.when(pl.col("step") % model.steps_per_year == 0).then(pl.col(losses))
        )

    [periods] = map_blocks(model, policy, fold)
    return periods
