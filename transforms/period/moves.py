"""The rows of an exits file that leave a policy in force: a first death, the start of a sickness, or a recovery."""

from collections.abc import Callable, Mapping

import polars as pl
from polars import col

from ...schemas.faults import faults_where
from ...schemas.products import Product
from ..features.states.current_state import state_at_issue
from ..features.states.keys import HEALTH, ends_on_diagnosis, lives_insured, states_of
from ..features.states.lives import HAS_SECOND_LIFE
from ..model import Model

MOVE = "move"  # the cause that such a row is given
# By the state, the cause and the life: the state that the policy moves to, or why it cannot.
MOVES = {
    ("both", "death", 1): "second",
    ("both", "death", 2): "first",
    ("healthy", "illness", 1): "sick",
    ("sick", "recovery", 1): "healthy",
}
RULED_OUT = {
    ("first", "death", 2): "the second life had already died. For the first life's death, set life to 1",
    ("second", "death", 1): "the first life had already died. For the second life's death, set life to 2",
    ("sick", "illness", 1): "the life was already sick",
    ("healthy", "recovery", 1): "the life was healthy",
}
_BOTH_DIED = ". If this was the last death and a claim was paid, add a row for the other life's death before it"


def stated_state(model: Model, policies: pl.DataFrame) -> pl.Expr:
    """The state that each row gives, or else that at issue. It is null for a product that has only one."""
    known = {name: states for name, own in model.study.products.items() if (states := states_of(own))}
    known = known if "current_state" in policies else {}
    known = {name: own for name, own in known.items() if own == HEALTH or "second_entry_age" in policies}
    given = {name: col("current_state").fill_null(state_at_issue(states)) for name, states in known.items()}
    return pl.coalesce(pl.lit(None, pl.String), *(pl.when(product=name).then(own) for name, own in given.items()))


def with_cover(models: Mapping[bool, Model], policies: pl.DataFrame) -> pl.DataFrame:
    """Add each policy's `state_`, and whether it can have a diagnosis that ends it, or the death of a second life."""

    def on(model: Model) -> dict[str, pl.Expr]:
        def has(cover: Callable[[Product], object]) -> pl.Expr:
            return col("product").is_in([name for name, own in model.study.products.items() if cover(own)])

        joint = has(lives_insured) & HAS_SECOND_LIFE if "second_entry_age" in policies else pl.lit(False)
        return {"state_": stated_state(model, policies), "diagnosed_": has(ends_on_diagnosis), "joint_": joint}

    foreseen, unforeseen = on(models[False]), on(models[True])
    return policies.with_columns(
        pl.when("unforeseen_").then(unforeseen[name]).otherwise(own).alias(name) for name, own in foreseen.items()
    )


def find_moves(exits: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The exits with the cause `MOVE` where the policy goes on, and their faults.

    They come with the columns of `with_cover`. `state` is the one that a move leads to, or that an exit leaves from.
    """
    # On one day, a row that looks like a move comes before one that ends the policy.
    ends = (col("amount") > 0).fill_null(False) | col("cause").is_in(["surrender", "lapse"])
    several = exits.drop_nulls("state_").sort("policy_id", "date", ends, col("cause") == "death", "file", "row")
    life = pl.when(cause="death").then("life").otherwise(1)
    now, found = dict[str, str](), []
    for policy, opening, happened, whose in several.select("policy_id", "state_", "cause", life).iter_rows():
        event = (str(now.get(policy, opening)), happened, whose)
        now[policy] = MOVES.get(event, event[0])
        found.append((now[policy], event in MOVES, RULED_OUT.get(event)))
    followed = pl.DataFrame(found, {"state": pl.String, "moves_": pl.Boolean, "ruled_out_": pl.String}, orient="row")
    exits = pl.concat([exits.filter(col("state_").is_null()), several.hstack(followed)], how="diagonal")
    exits = exits.with_columns(col("moves_").fill_null(False))

    cause, can_fall_sick = col("cause"), col("state_").is_in(HEALTH).fill_null(False)
    goes_on = pl.format('must be blank or 0, because the policy stays in force, in the state "{}"', "state")
    goes_on += pl.when(cause == "death").then(pl.lit(_BOTH_DIED)).otherwise(pl.lit(""))
    rules = [
        (
            (col("life") == 2) & (cause == "death") & ~col("joint_"),
            "life",
            "is 2, but the policy has only one life in the opening study",
        ),
        (
            (cause == "illness") & ~can_fall_sick & ~col("diagnosed_"),
            "cause",
            "is illness, which the product does not cover in the opening study",
        ),
        (
            (cause == "recovery") & ~can_fall_sick,
            "cause",
            "is recovery, but the product has no state of sickness in the opening study",
        ),
        (col("ruled_out_").is_not_null(), "cause", "cannot have happened on this date, because " + col("ruled_out_")),
        (col("moves_") & (col("amount") > 0), "amount", goes_on),
        (~col("moves_") & col("amount").is_null(), "amount", "has no value"),
    ]
    faults = [faults_where(exits, *rule) for rule in rules]
    return exits.with_columns(cause=pl.when("moves_").then(pl.lit(MOVE)).otherwise(cause)), faults
