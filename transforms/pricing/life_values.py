"""Annuities and insurances of 1, on a contract's mortality and interest, with no lapses."""

import polars as pl
from polars import col

from ...schemas.faults import InputError
from ..features.states.keys import illness_of
from ..interest import claim_accumulation
from .contract import Contract

INSURANCES = ("term_insurance", "pure_endowment", "endowment")


def life_values(contract: Contract) -> pl.DataFrame:
    """A row for each term up to the contract's own. A deferred annuity runs from that term to the contract's end."""
    if illness_of(contract.product):
        raise InputError(
            f'Life values cannot be worked out for "{contract.product_name}", because it covers illness, and they '
            "allow only for death. The loadings give its net premium and its annuity."
        )
    lives = contract.without_lapses()
    periods, step = lives.periods, 1 / lives.model.steps_per_year
    discount = 1 / (1 + col.earned_rate).cum_prod()
    at_moment = pl.Series(claim_accumulation(periods["earned_rate"].to_numpy(), "moment"))
    by_cause = {f"term_insurance_{cause}": q for cause, (q, _) in lives.deaths().items() if lives.causes}
    values = periods.select(
        term="year",
        annuity_due=(step * col.in_force * discount.shift(fill_value=1)).cum_sum(),
        annuity_immediate=(step * col.in_force * col.persistency * discount).cum_sum(),
        **{
            name: (col.in_force * deaths * discount).cum_sum()
            for name, deaths in {
                "term_insurance": col.death_rate,
                **by_cause,
                "term_insurance_at_moment_of_death": col.death_rate * at_moment,
            }.items()
        },
        pure_endowment=col.in_force * col.persistency * discount,
    )
    annuities = col("annuity_due", "annuity_immediate")
    return (
        values.filter(col.term.is_last_distinct())
        .with_columns(
            (annuities.last() - annuities).name.prefix("deferred_"),
            endowment=col.term_insurance + col.pure_endowment,
            endowment_at_moment_of_death=col.term_insurance_at_moment_of_death + col.pure_endowment,
        )
        .with_columns((col(*INSURANCES) / col.annuity_due).name.suffix("_premium"))
    )
