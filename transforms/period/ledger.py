"""A period's ledger: the sums for each policy that the analysis needs, and that depend on no other policy.

Assets match the units of a linked policy. So a reserve at the period's end leaves them out, and they are counted apart.
Reserves are also net of the reinsurer's share.
"""

from functools import partial
from typing import NamedTuple

import polars as pl
from polars import col

from ...schemas.value import VALUE
from ..model import Model
from ..valuation import present_values
from . import bonus
from .amounts import AT_THE_END, amounts
from .cohorts import KEY, Cohorts, Span, in_force_or_matured
from .economics import with_opening_economics
from .experience import exposed_terms, exposures
from .funds import revalued_at
from .steps import Followed, follow, indexed

# Exits that belong to no step of a policy, by the account that their amounts go to.
STRAYS = {
    "death_claims": ["death"],
    "surrenders": ["surrender", "lapse"],
    "survival_benefits": ["maturity"],
    "illness_benefits": ["illness"],
}


class Entries(NamedTuple):
    ledger: pl.DataFrame
    exposures: pl.DataFrame
    rates: pl.DataFrame  # the lives in each step, and their earned rate and tax rate weighted by lives


def enter(span: Span, cohorts: Cohorts, closing: pl.DataFrame, results: pl.DataFrame, earned: float) -> Entries:
    """`closing` is the closing extract, `results` its valuation, and `earned` the actual rate for one step."""
    exposed, exits = indexed(cohorts.exposed, cohorts.exits)
    restated = cohorts.restated.with_row_index("index_", offset=exposed.height)
    steps, sums = _followed(span, exposed, exits, earned)
    if span.with_profits:
        rolled = exposed.join(sums.select("index_", "rolled_bonus"), on="index_")
        again, declared = bonus.on_their_bonuses(
            span, rolled, restated, closing, lambda own, rows: _followed(own, rows, exits, earned).sums
        )
    else:
        again, declared = _followed(span, restated, exits, earned).sums, None

    matures = col("first_step_") + col("periods_") <= span.steps
    lived = exposed.select(*KEY, "index_", "unforeseen_", new=col("new_"), entered=col("count"), matures=matures)
    lived = lived.join(sums.with_columns(rolled_reserve="reserve_each", rolled_value="value_each"), on="index_")
    lived = lived if span.linked else lived.with_columns(rolled_fund=0.0, exits_from_growth=0.0)
    lived = _not_yet_matured(lived.drop("index_"), cohorts.restated.filter("rounded_")["policy_id"])
    restated = restated.select(*KEY, "index_", "unforeseen_", change=col("change_"), restated=True)
    restated = restated.join(again.select("index_", *AT_THE_END).drop("survivors"), on="index_").drop("index_")
    paid = {f"stray_{name}": col("amount").filter(col("cause").is_in(causes)).sum() for name, causes in STRAYS.items()}
    strays = cohorts.exits.filter(col("step").is_null()).group_by(KEY).agg(**paid, stray=pl.lit(True))

    unforeseen = pl.concat(rows.filter("unforeseen_")["policy_id"] for rows in (lived, restated))
    ledger = (
        lived.drop("unforeseen_")
        .join(restated.drop("unforeseen_"), on=KEY, how="full", coalesce=True, suffix="_restated")
        .join(_closed(span, closing, results, unforeseen), on=KEY, how="full", coalesce=True)
        .join(strays, on=KEY, how="full", coalesce=True)
        .with_columns(pl.coalesce(f"{name}_restated", name).alias(name) for name in ("reserve_each", "value_each"))
        .with_columns(pl.coalesce("tax_rate", "tax_rate_restated"), col(pl.Boolean).fill_null(False))
        .with_columns((pl.selectors.float() - pl.selectors.by_name("tax_rate")).fill_null(0.0))
        .with_columns(unforeseen=col("policy_id").is_in(unforeseen.implode()))
    )
    ledger = ledger if declared is None else bonus.as_declared(ledger, declared)
    ledger = _on_their_funds(ledger, span, cohorts, closing).sort(KEY)
    weight = col("lives") + 1e-12  # so that a book whose counts are all 0 still has a rate
    rates = steps.group_by("step").agg((col("earned_rate", "tax_rate") * weight).sum(), lives=weight.sum())
    return Entries(ledger, exposures(exposed, steps, span.opening.steps_per_year), rates)


def _not_yet_matured(lived: pl.DataFrame, rounded: pl.Series) -> pl.DataFrame:
    """A rounded duration can reach the end of its term before the policy does. The maturity benefit is then not paid.

    It is still owed, so it stands as the reserve of a policy that remains.
    """
    early = col("matures") & col("policy_id").is_in(rounded.implode())
    owed = col("maturity_benefit") * early
    if "ceded_maturity" in lived:
        ceded = col("ceded_maturity") * early
        lived = lived.with_columns(col("actual_recoveries") - col("survivors") * ceded, col("rolled_reserve") - ceded)
    return lived.with_columns(
        col("actual_survival_benefits") - col("survivors") * owed,
        col("rolled_reserve") + owed - col("rolled_fund") * early,
        col("matures") & ~early,
    )


def _followed(span: Span, policies: pl.DataFrame, exits: pl.DataFrame, earned: float) -> Followed:
    def on(model: Model, own: pl.DataFrame) -> Followed:
        terms, sums = [*exposed_terms(span.illness), "earned_rate", "tax_rate"], partial(amounts, span, model, earned)
        return follow(model, own, exits, span.steps, terms, sums, fund_growth=span.growth_in_a_step)

    parts = (on(model, policies.filter(unforeseen_=stand_in)) for stand_in, model in span.models.items())
    return Followed(*map(pl.concat, zip(*parts, strict=True)))


def _on_their_funds(ledger: pl.DataFrame, span: Span, cohorts: Cohorts, closing: pl.DataFrame) -> pl.DataFrame:
    """Value afresh the linked policies that should remain on their rolled funds, and the closing rows on their own."""

    def revalued(policies: pl.DataFrame, funds: pl.DataFrame, suffix: str) -> pl.DataFrame:
        outlasts = col("first_step_") + col("periods_") > span.steps
        linked = policies.filter(outlasts, col("product").is_in(span.linked)).drop("fund_value", strict=False)
        linked = linked.join(funds.drop_nulls(), on=KEY)
        parts = (revalued_at(model, linked.filter(unforeseen_=own), span.steps) for own, model in span.models.items())
        return pl.concat(parts).select(*KEY, col("reserve", "value").name.suffix(suffix))

    if not span.linked:
        return ledger.with_columns(reserve_afresh="rolled_reserve", value_afresh="rolled_value")
    rows = pl.concat([cohorts.restated, cohorts.exposed], how="diagonal_relaxed").unique(KEY, keep="first")
    reported = col("fund_value").cast(pl.Float64, strict=False) if "fund_value" in closing else pl.lit(None, pl.Float64)
    return (
        ledger.join(revalued(cohorts.exposed, ledger.select(*KEY, fund_value="rolled_fund"), "_afresh"), KEY, "left")
        .join(revalued(rows, closing.select(*KEY, fund_value=reported), "_reported"), KEY, "left")
        .with_columns(pl.coalesce(f"{name}_afresh", f"rolled_{name}") for name in ("reserve", "value"))
        .with_columns(
            pl.coalesce(f"{name}_reported", f"{name}_each").alias(f"{name}_each") for name in ("reserve", "value")
        )
        .drop("reserve_reported", "value_reported")
    )


def _closed(span: Span, closing: pl.DataFrame, results: pl.DataFrame, unforeseen: pl.Series) -> pl.DataFrame:
    """The closing rows in force, as they were valued and also `halfway`: with the opening study's economics."""
    held = in_force_or_matured(span.closing, closing).filter(col("periods_") > 0)
    units = col("unit_reserve") if "unit_reserve" in results else pl.lit(0.0)
    ceded = col("ceded_reserve") if "ceded_reserve" in results else pl.lit(0.0)
    reserve = col("reserve") - units - ceded
    valued = results.select(
        "policy_id", closing_reserve=reserve, closing_units=units, closing_ceded_reserve=ceded, closing_value=VALUE
    )
    closed = held.select(*KEY, closing_count=col("count"), held=True).join(valued, on="policy_id")
    foreseen = held.filter(~col("policy_id").is_in(unforeseen.implode()))
    halfway = results.clear()
    if foreseen.height and (model := with_opening_economics(span, closing.columns)):
        halfway = present_values(model, foreseen)
    halfway = halfway.select("policy_id", halfway_reserve=reserve, halfway_value=VALUE)
    return closed.join(halfway, on="policy_id", how="left").with_columns(
        pl.coalesce(f"halfway_{name}", f"closing_{name}") for name in ("reserve", "value")
    )
