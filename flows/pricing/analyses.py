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
    """Annuities, insurances and net premiums per unit, for every term up to the contract's, with no lapses."""
    return values.life_values(contract)


@checked
def loadings(contract: Contract) -> Loadings:
    """Net and gross premiums by the equivalence principle, the policy fee, their reserves and the risk of loss."""
    return Loadings(unless(contract, "Net premiums and loadings", "linked"))


@checked
def accounts(
    contract: Contract, *, policies: Amount = 1, fund: Money = 0, liability: cohort.Liability = "held"
) -> pl.DataFrame:
    """The expected income statement and balance sheet of some policies that start with a fund, before tax.

    The liability is the reserve `held` by the contract, the `benefit` reserve with no surrenders, or the `total` of
    benefit and expense reserves.
    """
    return cohort.accounts(contract.priced().reserved(), policies, fund, liability)


@checked
def decrement_table(
    rates: Annotated[Mapping[str, Annotated[ArrayLike, one_or_more(Share)]], Field(min_length=1)],
    *,
    method: Conversion = "uniform",
) -> pl.DataFrame:
    """Dependent rates and state probabilities from each cause's yearly rates; under `deaths_first` their order counts.

    With `method="dependent"` the rates are taken as they are, and those of two causes are also made independent.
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
    """The contract's benefits priced with `alpha` of `base` (the sum assured) at issue and `beta` of each premium.

    These replace its own expenses. By default the surrender rule is the one that makes the tariff fair. `share` is
    the Patria rule's part of the benefit reserve, and `floor` keeps surrender values from being negative.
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
    """One policy's investment, insurance and expense gains, up to `year`, in which it leaves by `exit` if at all.

    `exit` is "surrender", "death" or a named cause. `expenses` are each year's running expenses, valued at its end.
    `assets` are those held before the acquisition cost is paid.
    """
    return tariffs.gain_by_source(tariff, earned, expenses, exit, year, assets)
