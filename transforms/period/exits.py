"""Checking a period's exits, and giving each its step and its count."""

import datetime as dt

import polars as pl
from polars import col

from ...schemas.exits import Exits
from ...schemas.faults import InputError, faults_against, faults_where, gather_faults
from ...schemas.study import Valuation
from ..dates import month_boundary, month_of
from .moves import MOVE, find_moves

EXITS = pl.Schema(
    {
        "file": pl.String,
        "row": pl.Int64,
        "policy_id": pl.String,
        "date": pl.Date,
        "cause": pl.String,
        "amount": pl.Float64,
        "count": pl.Float64,
        "life": pl.Int64,
    }
)
CAUSES = {
    **dict.fromkeys(("died", "dead", "deceased"), "death"),
    **dict.fromkeys(("sick", "sickness", "inception", "diagnosis", "diagnosed"), "illness"),
    "recovered": "recovery",
    "surrendered": "surrender",
    "lapsed": "lapse",
    **dict.fromkeys(("matured", "expiry", "expired"), "maturity"),
}
# A difference in counts below this share of a model point is rounding.
COUNT_TOLERANCE = 1e-9


def valid_exits(
    rows: pl.DataFrame,
    unreadable: pl.DataFrame,
    opening: dt.date,
    closing: dt.date,
    *,
    two_lives: bool = False,
    illness: bool = False,
) -> pl.DataFrame:
    """An exit is in the period if it falls between the two dates, or in a month that they are rounded to include.

    A blank amount is kept where the row may prove to be a move, which depends on what the study's products cover.
    """
    exits = pl.concat([pl.DataFrame(schema=EXITS), rows], how="diagonal_relaxed").select(EXITS.names())
    exits = exits.with_columns(col("cause").str.to_lowercase().replace(CAUSES), col("life").fill_null(1))
    exits = exits.with_columns(col("amount").fill_null(pl.when(col("cause").is_in(["lapse", "maturity"])).then(0.0)))
    in_its_months = month_of(col("date")).is_between(month_boundary(opening), month_boundary(closing), closed="left")
    outside = ~(in_its_months | col("date").is_between(opening, closing, closed="right"))
    late = faults_where(exits, outside, "date", f"is outside the period, which runs from after {opening} to {closing}")
    of_illness = col("cause").is_in(["illness", "recovery"])
    uncovered = faults_where(exits, of_illness & (not illness), "cause", "is not covered by any product of the study")
    may_move = of_illness | (col("cause") == "death") & two_lives
    stated = exits.with_columns(col("amount").fill_null(pl.when(may_move).then(0.0)))
    faults = gather_faults([unreadable, faults_against(Exits, stated), late, uncovered])
    if faults.height:
        code = (
            rows["cause"].filter(rows["row"].is_in(faults.filter(field="cause")["row"].implode())).drop_nulls().first()
        )
        advice = f'Say what a code means, as in codes = {{ cause = {{ "{code}" = "death" }} }}.' if code else ""
        raise InputError.from_faults(faults, dict(exits["file"].value_counts().rows()), advice)
    return exits


def place_exits(
    exposed: pl.DataFrame, exits: pl.DataFrame, opening: Valuation, steps: int
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The policies with their counts on entering the period, and the exits with their `step` and `count`.

    The policies have the columns of `with_cover`, and gain the `closing_state_` that their moves lead to.
    An exit has no step if its policy was not in force then. A maturity that was due anyway is left out.
    """
    step = ((month_of(col("date")) - month_boundary(opening.date)) * opening.steps_per_year // 12).clip(0, steps - 1)
    policies = exposed.select(
        "policy_id", "product", "new_", "first_step_", "periods_", "state_", "diagnosed_", "joint_", held=col("count")
    )
    end, maturity = col("first_step_") + col("periods_"), col("cause") == "maturity"
    placed = (
        pl.concat([EXITS.to_frame(), exits], how="diagonal")  # an earlier release stored no column for the life
        .join(policies, on="policy_id", how="left")
        .filter(~(maturity & (end <= steps)).fill_null(False))
        .with_columns(step=pl.when(step.is_between(col("first_step_"), end, closed="left"), ~maturity).then(step))
    )
    strays, (placed, faults) = placed.filter(col("step").is_null()), find_moves(placed.drop_nulls("step"))
    moves = col("cause") == MOVE
    last_states = placed.filter(moves).group_by("policy_id").agg(closing_state_=col("state").last())
    placed = placed.with_columns(moved_=col("count"), count=pl.when(moves).then(0.0).otherwise("count"))
    placed = placed.sort("policy_id", "date", ~moves, col("count").is_null(), maintain_order=True)

    # The closing extract shows a new policy after its exits, and the opening one an old policy before them.
    stated, the_rest = col("count").fill_null(0.0), col("count").is_null()
    placed = placed.with_columns(entered=col("held") + stated.sum().over("policy_id") * col("new_"))
    none_left = (the_rest.cum_sum() > the_rest.cast(pl.UInt32)).over("policy_id")
    remaining = col("entered") - (stated.cum_sum() - stated).over("policy_id")
    placed = placed.with_columns(remaining=pl.when(none_left).then(0.0).otherwise(remaining.clip(lower_bound=0.0)))
    slack = COUNT_TOLERANCE * col("entered")
    too_many = pl.when(the_rest).then(col("remaining") <= slack).otherwise(col("count") > col("remaining") + slack)
    part = moves & ((col("moved_") - col("remaining")).abs() > slack)
    faults += [
        faults_where(placed, too_many, "count", _more_than(col("remaining"), col("entered"))),
        faults_where(placed, moves & (col("remaining") < slack), "date", "is after the policy had left"),
        faults_where(
            placed.with_columns(count="moved_"), part, "count", "must be blank, because a move takes the whole row"
        ),
    ]
    if (found := gather_faults(faults)).height:
        raise InputError.from_faults(found)

    entered = placed.group_by("policy_id").agg(col("entered").first().alias("entered_"))
    exposed = exposed.join(entered, on="policy_id", how="left", maintain_order="left")
    exposed = exposed.join(last_states, on="policy_id", how="left", maintain_order="left")
    exits = pl.concat([placed.with_columns(col("count").fill_null(col("remaining"))), strays], how="diagonal")
    return (
        exposed.with_columns(
            count=pl.coalesce("entered_", "count"), closing_state_=pl.coalesce("closing_state_", "state_")
        ).drop("entered_"),
        exits.select("policy_id", "product", "step", "cause", "count", col("amount").fill_null(0.0), "state"),
    )


def _more_than(remaining: pl.Expr, entered: pl.Expr) -> pl.Expr:
    left, of = (count.round(9).cast(pl.String).str.strip_suffix(".0") for count in (remaining, entered))
    return pl.format("makes more exits than policies: {} of {} remained on this date", left, of)
