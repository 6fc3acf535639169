"""What to tell a user about with-profits policies and products that break no rule."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ....schemas.notes import Caution
from ....schemas.study import Study
from ...engine.feature import Doubt
from .keys import bonus_products

LARGEST_RATE, LARGEST_MULTIPLE, USUAL_SHARE = 2, 20, 0.5


def doubtful_bonuses(study: Study) -> Iterator[Doubt]:
    bonus, sum_assured = col("attached_bonus"), col("sum_assured")
    remarks = {
        "it is not yet in force, but it has an attached bonus, which was valued": col("duration_months") <= 0,
        "its attached bonus looks like a rate or a flag, but it is read as an amount of money": (
            (bonus <= LARGEST_RATE) & (sum_assured > 1000 * LARGEST_RATE)
        ),
        f"its attached bonus is over {LARGEST_MULTIPLE} times its sum assured; give the amount for one policy": (
            bonus > LARGEST_MULTIPLE * sum_assured
        ),
    }
    return (Doubt((bonus > 0) & rows, remark, "attached_bonus") for remark, rows in remarks.items())


def doubtful_keys(study: Study, product: str) -> Iterator[Caution]:
    basis = study.bases[study.valuation.basis or ""].for_product(product)
    if not (hasattr(basis, "bonus") or hasattr(basis, "terminal_bonus")):
        yield Caution(
            f'"{product}" earns no more bonuses, because bases.{study.valuation.basis} gives no rate. Set its bonus or '
            "its terminal_bonus; write bonus = 0 if none is expected."
        )
    if (share := getattr(study.products[product], "shareholders", None) or 0) > USUAL_SHARE:
        yield Caution(
            f"products.{product}.shareholders is {share:g}, so shareholders receive more than policyholders. "
            f"If that is the policyholders' share, write {1 - share:g}."
        )


def result_notes(study: Study, results: pl.LazyFrame) -> Iterator[str]:
    totals = (col("duration_months") >= 12).any(), col("attached_bonus").max(), col("pv_retained").sum()
    own = results.filter(col("product").is_in(bonus_products(study))).group_by("product").agg(*totals)
    for product, past_a_year, largest_bonus, retained in own.sort("product").collect(engine="streaming").rows():
        if past_a_year and not largest_bonus and not study.valuation.from_issue:
            yield Caution(
                f'No policy of "{product}" has an attached bonus, although some have passed an anniversary. Past '
                "bonuses are valued only if the extract gives them in the column attached_bonus."
            )
        yield from doubtful_keys(study, product)
        if round(retained) < 0:
            yield Caution(
                f'The surplus of "{product}" does not pay for its bonuses and transfers: its pv_retained is '
                f"{retained:,.0f}. The value counts the transfers in full, as if the fund met this shortfall."
            )
