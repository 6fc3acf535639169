"""Expenses, accounts, decrements and tariffs."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import Field

from ...schemas.contract import Money, one_or_more
from ...schemas.faults import InputError
from ...schemas.products import Surrender
from ...schemas.section import Amount, Share, YearlyRate
from ...transforms.decrements import Conversion
from ...transforms.pricing import accounts as cohort
from ...transforms.pricing import life_values as values
from ...transforms.pricing import tariff as tariffs
from ...transforms.pricing.contract import Contract, one_each
from ...transforms.pricing.loadings import Loadings
from ...transforms.pricing.markov_chain import state_probabilities
from ...transforms.pricing.refusals import unless
from ...transforms.pricing.tariff import Decrements, Tariff
from .arguments import Figures, checked

PolicyYear = Annotated[int, Field(ge=1)]


@checked
def life_values(contract: Contract) -> pl.DataFrame:
    """Return annuities, insurances and net premiums for a benefit of 1, with no lapses.

    There is a row for each term up to the term of the contract.
    """
    return values.life_values(contract)


@checked
def loadings(contract: Contract) -> Loadings:
    """Find the net and gross premiums by the equivalence principle, with their reserves and the risk of loss."""
    return Loadings(unless(contract, "Net premiums and loadings", "linked"))


@checked
def accounts(
    contract: Contract, *, policies: Amount = 1, fund: Money = 0, liability: cohort.Liability = "held"
) -> pl.DataFrame:
    """Return the expected income statement and balance sheet of a group of policies, before tax.

    `policies` is the number of policies issued, and `fund` is the amount of assets with which they start. `liability`
    chooses the reserve. "held" is the contract's own reserve, "benefit" is the benefit reserve with no surrenders, and
    "total" is the benefit reserve plus the expense reserve.
    """
    return cohort.accounts(contract.priced().reserved(), policies, fund, liability)


@checked
def decrement_table(
    rates: Annotated[Mapping[str, Annotated[ArrayLike, one_or_more(Share)]], Field(min_length=1)],
    *,
    method: Conversion = "uniform",
) -> pl.DataFrame:
    """Return the dependent rates of several causes of exit, and the probability of being in each state.

    `rates` maps each cause to its independent yearly rates. `method` says how they are converted. With "deaths_first",
    the causes act in the order in which you give them. With "dependent", the rates are taken as they are. If there are
    two causes, the result then also has their independent rates.
    """
    years = max(np.size(own) for own in rates.values())
    return state_probabilities({cause: one_each(own, years, cause) for cause, own in rates.items()}, method)


@checked
def tariff(
    contract: Contract,
    *,
    alpha: Share = 0,
    beta: Share = 0,
    base: Amount | None = None,
    decrements: Decrements = "single",
    surrender: Literal["zillmerised", "adjusted_premium", "fair_value", "patria"] | None = None,
    share: Share | None = None,
    from_year: PolicyYear | None = None,
    floor: bool = False,
) -> Tariff:
    """Price the contract's benefits on a classical tariff, whose loadings replace the contract's own expenses.

    `alpha` is the acquisition cost, as a share of `base`. By default, `base` is the sum assured. `beta` is the running
    cost, as a share of each premium. `decrements` chooses the single or the double decrement tariff.

    `surrender` is the rule for surrender values. By default it is the rule that makes the tariff fair. `from_year` is
    the first policy year with a surrender value. `share` is the part of the benefit reserve that the Patria rule pays.
    With `floor=True`, a surrender value is never negative.
    """
    unless(contract, "A tariff", "linked", "reinsured")
    name = surrender or ("fair_value" if decrements == "single" else "zillmerised")
    if share is not None and name != "patria":
        raise InputError('share goes with surrender = "patria".')
    own_tariff = decrements if name == "zillmerised" else "single"
    rule = Surrender.model_construct(rule=name, share=share, from_year=from_year, floor=floor, tariff=own_tariff)
    return Tariff(contract, alpha * (1 if base is None else base / contract.sum_assured), beta, decrements, rule)


@checked
def gain_by_source(
    tariff: Tariff,
    *,
    earned: Annotated[ArrayLike, one_or_more(YearlyRate)],
    expenses: Figures,
    exit: str | None = None,
    year: PolicyYear | None = None,
    assets: Money = 0,
) -> pl.DataFrame:
    """Split the yearly gain on one policy of `tariff` into investment, insurance and expense gains.

    `earned` is the actual rate of interest. `expenses` are the actual running expenses, valued at the end of the year.
    Each is one number, or one for each year. `assets` is the amount held before the acquisition cost is paid.

    The result ends with the policy year `year`, which is the last year by default. If the policy leaves in that year,
    give `exit` as "surrender", "death" or the name of a cause of death.
    """
    return tariffs.gain_by_source(tariff, earned, expenses, exit, year, assets)
