"""What a study may not ask of a treaty, and the treaties that look like a slip."""

from collections.abc import Iterator

import polars as pl

from ....schemas.faults import Problem
from ....schemas.keyed import is_nil, keys_of, numbers_in
from ....schemas.notes import Caution
from ....schemas.section import suggestion
from ....schemas.study import Study
from ..funds.product import UNIT_LINKED
from ..states.keys import INCOME_PROTECTION, lives_insured
from .terms import treaty_of

NO_SUM_AT_RISK = ("annuity", INCOME_PROTECTION)
FAR_APART = 10  # risk premiums and recoveries that differ by this factor suggest rates in the wrong unit


def treaty_problems(study: Study, name: str) -> Iterator[Problem]:
    product, key = study.products[name], f"products.{name}.reinsurance"
    named = getattr(product, "reinsurance", "")
    if (treaty := treaty_of(study, name)) is None:
        yield key, named, "is not in [treaties]" + suggestion(named, study.treaties)
        return
    if product.type == UNIT_LINKED:
        yield key, named, "cannot be used for a unit-linked product"
    if getattr(product, "bonus", None):
        yield key, named, "cannot be used for a product with bonus"
    if treaty.terms == "risk_premium":
        refusal = 'is on risk premiums, which cannot be used for {}; use a treaty with terms = "original"'
        if product.type in NO_SUM_AT_RISK:
            yield key, named, refusal.format(f'a product of type "{product.type}"')
        elif lives_insured(product) == "last_survivor":
            yield key, named, refusal.format('a product with lives = "last_survivor"')
        if treaty.rates is None:
            yield f"treaties.{named}.rates", None, 'is required with terms = "risk_premium"'
    else:
        for own in ("rates", "rates_factor"):
            if getattr(treaty, own) != type(treaty).model_fields[own].default:
                yield f"treaties.{named}.{own}", None, 'has no meaning with terms = "original"'
    for own, value in treaty:
        for column in sorted({"duration_months", "count"} & {*keys_of(value)}):
            reason = f"cannot be keyed on {column}, which changes during a policy's life"
            yield f"treaties.{named}.{own}", None, reason


def treaty_notes(study: Study, results: pl.LazyFrame) -> Iterator[str]:
    """`results` has the rows of `policy_results`."""
    amounts = pl.col("pv_ceded_premiums", "pv_recoveries").sum()
    by_product = results.group_by("product").agg(pl.col("ceded_share", "sum_assured").max(), amounts).collect()
    for name, treaty in study.treaties.items():
        products = [product for product in study.products if treaty_of(study, product) is treaty]
        if (own := by_product.filter(pl.col("product").is_in(products))).is_empty():
            continue
        if not own["ceded_share"].sum() and not is_nil(treaty.retention) and not is_nil(treaty.share):
            yield f'The treaty "{name}" cedes nothing, because no policy is above its retention.'
        fractions = [each for each in numbers_in(treaty.retention) if 0 < each <= 1]
        if fractions and (own["sum_assured"] > 100).any():
            yield Caution(
                f"treaties.{name}.retention has {fractions[0]:g}, but a retention is an amount of money. "
                f"To keep {100 * fractions[0]:g}% of each policy, write share = {1 - fractions[0]:g} and no retention."
            )
        premiums, recovered = own.select(amounts).row(0)
        if treaty.terms == "risk_premium" and max(premiums, recovered) > FAR_APART * min(premiums, recovered):
            yield Caution(
                f'The risk premiums of the treaty "{name}" are worth {premiums:,.0f}, and its recoveries '
                f"{recovered:,.0f}. Check its rates_factor, and that its table has yearly rates for all that it covers."
            )
