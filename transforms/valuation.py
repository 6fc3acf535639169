"""The engine's entry points. Each takes a model and validated policies, and keeps the policies' order."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from ..schemas.sensitivities import Shock
from ..schemas.value import VALUE
from .blocks import map_blocks
from .engine.block import Block
from .engine.totals import PresentValues, Totals, add_up, value_columns
from .model import Model
from .shocks import under

SLICE_POLICIES = 125_000  # to sort more at once is slower, since they no longer fit in the processor's cache
T = TypeVar("T")
Shocked = dict[str, dict[str, np.ndarray]]  # by shock and by column, an amount for each policy


class Valued(NamedTuple):
    policy_results: pl.DataFrame
    cash_flows: pl.DataFrame
    policies_by_state: pl.DataFrame


def value(model: Model, policies: pl.DataFrame) -> Valued:
    """Every result for each policy, and each product's revenue account, with new business apart."""

    def fold(block: Block) -> Valued:
        add_up(block, [totals := Totals(model.projection(block), model.lines(), model.memoranda())])
        return Valued(totals.policy_results(), totals.cash_flows(), totals.policies_by_state())

    def valued(some: pl.DataFrame) -> Valued:
        results, accounts, states = zip(*map_blocks(model, some, fold), strict=True)
        return Valued(_in_order(some, results), pl.concat(accounts), pl.concat(states))

    with ThreadPoolExecutor(2) as threads:  # one slice is projected while the other is sorted
        results, accounts, states = zip(*threads.map(valued, policies.iter_slices(SLICE_POLICIES)), strict=True)
    return Valued(pl.concat(results), add_accounts(accounts), add_accounts(states, "state"))


def present_values(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """Each policy's reserve, present values and margin. This is quicker than `value`, which also gives the rest."""

    def fold(block: Block) -> pl.DataFrame:
        columns = value_columns(model.lines(), model.memoranda())
        add_up(block, [totals := PresentValues(model.projection(block), columns)])
        return totals.policy_results()

    return _in_order(policies, map_blocks(model, policies, fold))


def shocked_values(
    model: Model,
    shocks: Mapping[str, Shock],
    policies: pl.DataFrame,
    columns: Sequence[str],
    summary: Callable[[pl.DataFrame, Shocked], T],
) -> list[T]:
    """These of the present values under each shock. Shocks are projected together, and so they share their work.

    `summary` is given some policies of one product, with `position_` and `in_force_`, and their amounts under some of
    the shocks that apply to it. Only what it returns is kept.
    """

    def together(timed_by: Model, models: Mapping[str, Model]) -> list[T]:
        def fold(block: Block) -> T:
            own = {name: shocked for name, shocked in models.items() if block.product in reach[name]}
            values = {name: PresentValues(shocked.projection(block), columns) for name, shocked in own.items()}
            add_up(block, list(values.values()))
            return summary(block.policies, {name: totals.amounts() for name, totals in values.items()})

        products = {product for name in models for product in reach[name]}
        return map_blocks(timed_by, policies, fold, products)

    reach = {name: shock.products or list(model.study.products) for name, shock in shocks.items()}
    models = {name: under(model, shock) for name, shock in shocks.items()}
    # A shock that sets another table or other keys may change the timetable and the cells, so it has its own blocks.
    apart = {name: models.pop(name) for name, shock in shocks.items() if shock.set.model_fields_set}
    found = [together(model, models), *(together(shocked, {name: shocked}) for name, shocked in apart.items())]
    return [own for several in found for own in several]


def terms_by_period(
    model: Model, policies: pl.DataFrame, terms: Sequence[str] | None = None, *, steps: int | None = None
) -> pl.DataFrame:
    """A row for each policy and period. By default it has all the steps, and the terms that `explain` shows.

    `position` is the policy's row in `policies`. Amounts are for one policy, whatever the count.
    """

    def fold(block: Block) -> pl.DataFrame:
        projection = model.projection(block)
        names = list(dict.fromkeys(["step", *(terms or projection.t.shown)]))
        position = pl.lit(block.policies["position_"]).gather(pl.col("policy")).cast(pl.Int64)
        return projection.by_period(list(dict.fromkeys(["policy", *names])), steps).select(
            position.alias("position"), *names
        )

    return pl.concat(map_blocks(model, policies, fold), how="diagonal").sort("position", maintain_order=True)


def add_accounts(accounts: Iterable[pl.DataFrame], *by: str) -> pl.DataFrame:
    keys = ("product", "in_force", "period", *by)
    return pl.concat(accounts).group_by(keys).sum().sort(keys)


def embedded_value(results: pl.LazyFrame, net_worth: float, future_sales: float = 0.0) -> pl.DataFrame:
    """The book's value in one row; `future_sales` is the goodwill of policies that are not in the portfolio."""
    in_force = pl.col("in_force")
    totals = results.select(
        net_worth=pl.lit(net_worth, pl.Float64),
        required_capital=pl.col("required_capital").sum(),
        pvfp=pl.col("npv").filter(in_force).sum(),
        cost_of_capital=pl.col("cost_of_capital").filter(in_force).sum(),
        value_in_force=VALUE.filter(in_force).sum(),
        goodwill=VALUE.filter(~in_force).sum() + future_sales,
    )
    return (
        totals.with_columns(embedded_value=pl.col("net_worth") + pl.col("value_in_force"))
        .with_columns(appraisal_value=pl.col("embedded_value") + pl.col("goodwill"))
        .collect()
    )


def _in_order(policies: pl.DataFrame, results: Iterable[pl.DataFrame]) -> pl.DataFrame:
    rows, places = pl.concat(results, rechunk=True), np.empty(policies.height, np.uint32)
    assert rows.height == policies.height
    places[rows["position_"].to_numpy()] = np.arange(policies.height)
    return policies.select("policy_id", "product", "count").hstack(rows.drop("position_")[places])
