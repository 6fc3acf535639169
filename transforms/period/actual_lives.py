"""What really happened to each policy in each step of a period, as terms that the engine's formulas can use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from ..engine.block import Block
from ..engine.terms import Terms
from ..features.states.keys import HEALTH
from .moves import MOVE

CAUSES = {"deaths": ["death"], "diagnoses": ["illness"], "lapses": ["surrender", "lapse"]}


class Actual(NamedTuple):
    """`survivors` and `lapses` say which state they end in, as the engine's chances do."""

    terms: dict[str, pl.Expr]
    in_its_state: Callable[[pl.Expr], pl.Expr]  # an amount in the state that the policy was really in


def what_happened(t: Terms, block: Block, states: tuple[str, ...], exits: pl.DataFrame, steps: int) -> Actual:
    own = exits.join(block.policies.select("index_").with_row_index("policy"), on="index_", maintain_order="left")
    first = np.arange(block.policies.height) * steps + block["first_step_"].clip(max=steps - 1)

    def by_step(rows: pl.DataFrame, column: str) -> np.ndarray:
        places = rows["policy"].to_numpy() * np.int64(steps) + rows["step"].to_numpy()
        return np.bincount(places, rows[column].fill_null(0.0).to_numpy(), len(first) * steps).reshape(-1, steps)

    def read(table: np.ndarray) -> pl.Expr:
        return block.read(t, table.astype(float, copy=False), first)

    leaving = {name: own.filter(pl.col("cause").is_in(causes)) for name, causes in CAUSES.items()}
    left = {name: by_step(rows, "count") for name, rows in leaving.items()}
    gone = left["deaths"] + left["diagnoses"] + left["lapses"]
    survivors = block["count"][:, None] - gone.cumsum(axis=1)
    terms = {name: read(table) for name, table in left.items()}
    terms |= {f"paid_on_{name}": read(by_step(rows, "amount")) for name, rows in leaving.items()}
    terms |= {
        "survivors": read(survivors),
        "lives": read(survivors + gone),
        "count": block.each(t, block["count"]),
        "first": t.step == block.each(t, block["first_step_"]),
        "last": t.final | (t.step == steps - 1),
        "inceptions": terms["diagnoses"],
    }
    if not states:
        return Actual(terms, lambda amount: amount)

    def ending_in(each: list[pl.Expr]) -> pl.Expr:
        return t.by_move(len(states), {(start, end): own for start in numbers for end, own in enumerate(each)})

    numbers, path = range(len(states)), _states_by_step(block, states, own.filter(cause=MOVE), steps)
    starts, ends = ([read(at == state) for state in numbers] for at in (path[:, :-1], path[:, 1:]))
    lapses = [read(by_step(leaving["lapses"].filter(state=name), "count")) for name in states]
    going_on = [terms["survivors"] * ends[state] + lapses[state] for state in numbers]
    terms |= {"survivors": ending_in([terms["survivors"] * own for own in ends]), "lapses": ending_in(lapses)}
    if states == HEALTH:
        (healthy, sick), (end_healthy, end_sick) = starts, going_on
        terms |= {
            "inceptions": healthy * end_sick,
            "recoveries": sick * end_healthy,
            "sick_lives": sick * terms["lives"],
        }
    opening, closing = t.by_opening_state(starts), ending_in(ends)
    return Actual(terms, lambda amount: t.average(amount, opening, closing))


def _states_by_step(block: Block, states: tuple[str, ...], moves: pl.DataFrame, steps: int) -> np.ndarray:
    """The number of each policy's state at the period's start, and after each step. The moves are in order of time."""
    numbers = {name: number for number, name in enumerate(states)}
    opening = block.policies["state_"].replace_strict(numbers, default=0, return_dtype=pl.Int8).to_numpy()
    path = np.repeat(opening[:, None], steps + 1, axis=1)
    for policy, step, state in moves.select("policy", "step", "state").iter_rows():
        path[policy, step + 1 :] = numbers.get(state, 0)
    return path
