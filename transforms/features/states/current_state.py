"""The extract's column `current_state`, which two lives and illness share."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl
from polars import col

from ....schemas.notes import Caution
from ....schemas.study import Study
from ...engine.block import Block
from ...engine.feature import Doubt, ExtractColumn, Feature
from ...engine.product_type import Rule
from ...engine.terms import Terms
from .keys import HEALTH, WHO_IS_ALIVE, states_of
from .lives import HAS_SECOND_LIFE

STATE = col("current_state")
CURRENT_STATE = {
    "current_state": ExtractColumn(
        pl.String,
        None,
        "The state: both, first or second for two lives, and healthy or sick for illness.",
        builds_up=True,
    )
}


def state_at_issue(states: tuple[str, ...]) -> pl.Expr:
    """A single life under a product for two is the first life, alone from the start."""
    if states == WHO_IS_ALIVE:
        return pl.when(HAS_SECOND_LIFE).then(pl.lit("both")).otherwise(pl.lit("first"))
    return pl.lit(states[0])


class WithStates(Feature):
    """What the features that may give a policy several states have in common."""

    def completed(self, study: Study, product: str, rows: pl.DataFrame) -> tuple[pl.DataFrame, Counter[str]]:
        if not (states := states_of(study.products[product])):
            return rows, Counter()
        at_issue, remarks = state_at_issue(states), Counter[str]()
        if study.valuation.from_issue:
            return rows.with_columns(current_state=at_issue), remarks
        if rows["current_state"].is_null().all():
            remark = Caution(f'no row of "{product}" gives current_state, so each was valued as "{states[0]}"')
            remarks[remark] = rows.select(((col("duration_months") > 0) & (at_issue == states[0])).sum()).item()
        return rows.with_columns(STATE.str.to_lowercase().fill_null(at_issue)), +remarks

    def states(self, study: Study, product: str) -> tuple[str, ...]:
        return states_of(study.products[product])

    def state_rules(self, study: Study, states: tuple[str, ...]) -> list[Rule]:
        """The rules for the products that have these states."""
        own = col("product").is_in([name for name, product in study.products.items() if states_of(product) == states])
        choices = " or ".join(f'"{state}"' for state in states)
        advice = f'If the file has other words, add codes = {{ current_state = {{ "..." = "{states[-1]}" }} }}'
        moved = STATE.is_in(states) & (state_at_issue(states) != STATE)
        return [
            (own & ~STATE.is_in(states), "current_state", f"must be {choices}. {advice}"),
            (
                own & moved & (col("duration_months") <= 0),
                "current_state",
                f'must be blank or "{states[0]}" for a policy that is not yet in force',
            ),
        ]

    def doubts(self, study: Study) -> Iterator[Doubt]:
        plain = col("product").is_in([name for name, product in study.products.items() if not states_of(product)])
        yield Doubt(
            plain & STATE.str.to_lowercase().is_in([*WHO_IS_ALIVE[1:], *HEALTH[1:]]),
            "its product has only one state, so current_state was not used. Check whether a claim has ended the policy",
            "current_state",
        )


def define_current_state(t: Terms, block: Block, states: tuple[str, ...]) -> None:
    stated = pl.when(col("duration_") > 0).then(STATE).fill_null(state_at_issue(states))
    current = block.policies.with_columns(current_state=stated)["current_state"]
    t.restate(
        in_current_state=t.by_opening_state(
            [block.each(t, (current == own).to_numpy() * np.float64(1)) for own in states]
        )
    )
    t.shown.remove("in_current_state")
