"""A made-up year in the life of a book: who dies, who falls ill, who lapses and what is spent."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ...transforms.dates import first_day, month_boundary
from ...transforms.features.states.keys import HEALTH, WHO_IS_ALIVE
from ...transforms.model import Model
from ...transforms.period.moves import MOVE, MOVES, stated_state
from ...transforms.period.steps import follow

col = pl.col
COSTS = ("regular_expenses", "initial_expenses", "commission", "claim_expenses")
RATES = ("death_rate", "diagnosis_rate", "lapse_rate")
BUILT_UP = {"fund_value": "opening_fund", "attached_bonus": "attached_bonus"}  # the term for each column
TERMS = (*RATES, "death_benefit", "illness_benefit", "surrender_value", *COSTS, *BUILT_UP.values())
MOVED = pl.Schema(
    {"index_": pl.UInt32, "step": pl.Int64, "state": pl.String, "event": pl.String, "life": pl.Int64}
    | {"cause": pl.String, "count": pl.Float64, "amount": pl.Float64}
)


class Year(NamedTuple):
    closing: pl.DataFrame
    exits: pl.DataFrame
    expenses: float  # these include commission, at the assumed unit costs


def simulate_year(
    model: Model, policies: pl.DataFrame, *, seed: int, mortality: float = 1.0, lapse: float = 1.0, illness: float = 1.0
) -> Year:
    """Draw exits at the model's rates times the factors. The policies must be valid and have whole counts.

    A policy that is issued during the year is new business, and stays in the extract even if its count falls to 0.
    """
    random, steps = np.random.default_rng(seed), model.steps_per_year
    book = policies.with_columns(state_=stated_state(model, policies)).with_row_index("index_")
    moves = _draw_moves(model, book.drop_nulls("state_"), random, {"death": mortality, "illness": illness})
    lives, running = policies["count"].to_numpy().astype(np.int64), np.zeros(policies.height, bool)
    state, built_up = book["state_"], {name: np.zeros(policies.height) for name in BUILT_UP if name in policies}
    exits, expenses = [], 0.0
    # One step more than the year shows which policies outlast it.
    followed = follow(model, book, moves, steps + 1, TERMS).steps.sort("step", "index_")
    for (step,), rows in followed.group_by("step", maintain_order=True):
        at, q, qi, w = (rows[name].to_numpy() for name in ("index_", *RATES))
        if step == steps:
            running[at] = True
            for name, values in built_up.items():
                values[at] = rows[BUILT_UP[name]]
            break
        expenses += float((lives[at] * rows.select(COSTS).sum_horizontal().to_numpy()).sum())
        month = first_day(pl.lit(month_boundary(model.study.valuation.date) + step * 12 // steps))
        moved = moves.filter(step=step)
        moved = moved.filter(lives[moved["index_"].to_numpy()] > 0)
        # Two deaths in one step would need two rows, and they are too rare to matter here.
        q = q * ~np.isin(at, moved["index_"]) * state.gather(at).ne_missing("both").to_numpy()
        state = state.clone().scatter(moved["index_"], moved["state"])
        deaths = random.binomial(lives[at], (q * mortality).clip(0, 1))
        diagnoses = random.binomial(lives[at] - deaths, (qi * illness).clip(0, 1)) if qi.any() else 0 * deaths
        lapses = random.binomial(lives[at] - deaths - diagnoses, (w * lapse / (1 - q).clip(1e-12)).clip(0, 1))
        lives[at] -= deaths + diagnoses + lapses
        surrender = pl.when(col("surrender_value") > 0).then(pl.lit("surrender")).otherwise(pl.lit("lapse"))
        rows = rows.with_columns(life=1 + state.gather(at).eq_missing("second").cast(pl.Int64))
        causes = {"death_benefit": pl.lit("death"), "illness_benefit": pl.lit("illness"), "surrender_value": surrender}
        exits.append(moved.select("index_", date=month, cause="event", amount="amount", count=None, life="life"))
        for (paid, cause), counts in zip(causes.items(), (deaths, diagnoses, lapses), strict=True):
            left = rows.with_columns(count=counts).filter(col("count") > 0)
            amount, date = (col("count") * col(paid)).round(2), month.dt.offset_by("14d")
            exits.append(left.select("index_", date=date, cause=cause, amount=amount, count="count", life="life"))

    closing = policies.with_columns(col("duration_months") + 12, count=lives).drop("file", "row", strict=False)
    closing = closing.with_columns(
        pl.when(col(name).is_not_null()).then(pl.Series(values.round(6))).alias(name)
        for name, values in built_up.items()
    )
    closing = closing.with_columns(current_state=state) if "current_state" in closing else closing
    closing = closing.filter((col("duration_months") <= 12) | (pl.Series(running) & (col("count") > 0)))
    left = pl.concat(exits, how="vertical_relaxed")
    left = left.select(policies["policy_id"].gather(left["index_"]), pl.exclude("index_"))
    return Year(closing, left if "second_entry_age" in policies else left.drop("life"), expenses)


def _draw_moves(
    model: Model, policies: pl.DataFrame, random: np.random.Generator, factors: dict[str, float]
) -> pl.DataFrame:
    """The changes of state that each row would meet if it stayed in force. A move takes the whole row."""
    steps, moves, now = model.steps_per_year, [], dict(policies.select("index_", "state_").rows())

    def in_state(state: str, term: str) -> dict[tuple[int, int], float]:
        own = policies.filter(col("state_").is_in(HEALTH if state in HEALTH else WHO_IS_ALIVE))
        rows = follow(model, own.with_columns(state_=pl.lit(state)), MOVED.to_frame(), steps, [term]).steps
        return {(step, policy): rate for step, policy, rate in rows.select("step", "index_", term).iter_rows()}

    # A life's own rate of death is that of the state in which it is alone.
    chances = {
        ("both", "death", 1): in_state("first", "death_rate"),
        ("both", "death", 2): in_state("second", "death_rate"),
        ("healthy", "illness", 1): in_state("healthy", "inception_rate"),
        ("sick", "recovery", 1): in_state("sick", "recovery_rate"),
    }
    for step, policy in sorted({place for own in chances.values() for place in own}):
        for (state, event, life), rates in chances.items():
            if state == now[policy] and random.random() < rates[step, policy] * factors.get(event, 1.0):
                now[policy] = MOVES[state, event, life]
                moves.append((policy, step, now[policy], event, life, MOVE, 0.0, 0.0))
                break
    return pl.DataFrame(moves, MOVED, orient="row")
