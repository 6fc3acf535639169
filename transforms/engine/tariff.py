"""Net premium and Zillmer values per unit of sum assured, worked out once for each cell of like policies."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from ...schemas.basis import Assumptions
from . import operations
from .block import Block
from .cash_flows import define_claims
from .contract_terms import contract_terms
from .decrements import define_decrements
from .feature import Feature, chances_with, lines_with, named_states
from .formulas import only
from .lines import OUTGO, SURRENDERS, net
from .program import Program, Rows
from .rates import Rates, cell_columns
from .terms import Terms


def tariff_columns(basis: Assumptions) -> list[str]:
    contract = ["term_years", "longest_term_", "premium_term_", "frequency_", "pays_", "deferred_years"]
    return [*cell_columns(basis), *contract]


def define_prospective(
    t: Terms, name: str, now: pl.Expr, carried: pl.Expr, floor: float = -np.inf, shown: bool = True
) -> None:
    """Define a value at each period's start: `now`, plus `carried` times the same value a period later."""
    t.scan(name, partial(operations.backwards, floor=floor), now, carried, shown=shown)


class UnitValues(NamedTuple):
    """`by_period` has each cell's periods from issue, by state. `at_issue` is the first of them for each policy."""

    by_period: dict[str, list[np.ndarray]]
    at_issue: np.ndarray


def define_tariff(
    t: Terms, block: Block, basis_name: str | None, zillmer: float | None, tariff: str, features: Sequence[Feature] = ()
) -> None:
    """Define `net_value` and `zillmer_value` at each period's start, before any floor.

    The double decrement tariff uses dependent rates of death, and assumes that a surrender is paid its reserve.
    """
    find = partial(_unit_values, block, block.model.basis(block.product, basis_name), tariff, features)
    values, at_issue = block.once(("tariff", basis_name, tariff), find) if basis_name else find()
    annuity = values["premium_annuity"][0][at_issue]
    instalments = np.divide(1, annuity, out=np.zeros_like(annuity), where=annuity != 0)
    first = at_issue + block["first_period_"]
    for name, tables in values.items():
        t.define(**{name: t.by_opening_state([block.read(t, table, first) for table in tables])})
    t.define(net_premium=block.each(t, values["benefit_value"][0][at_issue] * instalments))
    t.define(zillmer_premium=block.each(t, (zillmer or 0.0) * instalments))
    t.define(net_value=t.sum_assured * (t.benefit_value - t.net_premium * t.premium_annuity))
    t.define(zillmer_value=t.net_value - t.sum_assured * t.zillmer_premium * t.premium_annuity)


def _unit_values(block: Block, basis: Assumptions, tariff: str, features: Sequence[Feature]) -> UnitValues:
    model, (distinct, cell) = block.model, block.distinct(tariff_columns(basis))
    cells = distinct.policies
    from_issue = cells.with_columns(
        duration_=0,
        first_period_=0,
        first_step_=0,
        periods_=model.term_on(basis, cells) * model.steps_per_year,
        rows_=pl.col("longest_term_") * model.steps_per_year,
    )
    instalments_of_1 = pl.col("pays_") * pl.col("frequency_").cast(pl.Float64)
    per_unit = from_issue.with_columns(sum_assured=1.0, annual_premium=instalments_of_1)
    units = replace(block, policies=per_unit)
    u = contract_terms(units, features)
    rates = Rates(u, replace(block, policies=from_issue), basis)  # an assumption may be keyed on the real amounts
    define_decrements(rates, lapses=tariff == "double", chances=chances_with(features, rates))
    rates.define_interest()
    u.restate(persistency=u.persistency + u.lapse_rate)
    lines = [
        own for own in lines_with(features) if own.benefit and own is not SURRENDERS and (own.each or own.term) in u
    ]
    define_claims(u, *lines)
    discount, at_the_end = (
        1 / (1 + u.earned_rate),
        net(u, lines, OUTGO, "claim") * u.claim_accumulation + net(u, lines, OUTGO, "end"),
    )
    u.workings(carried=only(u.goes_on, u.persistency * discount))
    define_prospective(u, "benefit_value", net(u, lines, OUTGO, "start") + at_the_end * discount, u.carried)
    define_prospective(u, "premium_annuity", u.premium, u.carried)

    rows = Rows.whole(units["rows_"])
    states = range(len(named_states(features, block)) or 1)
    shown = {"death_rate": states, "earned_rate": [0], "benefit_value": states, "premium_annuity": states}
    wanted = [u.operation(u.in_state(u(name), state)) for name, own in shown.items() for state in own]
    values = iter(Program(list(map(operations.every_row, wanted))).run(rows))
    return UnitValues({name: [next(values) for _ in own] for name, own in shown.items()}, rows.offsets[cell])


def define_closing(t: Terms, name: str, opening: pl.Expr, shown: bool = True) -> None:
    """Define a value at each period's end as that at the next one's start. It is 0 when the policy ends."""
    t.scan(name, operations.following, opening, shown=shown)
