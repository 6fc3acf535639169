"""Policies and results that break no rule, but are more likely to come from a slip than from a real book."""

from collections.abc import Iterable, Iterator

import polars as pl
from polars import col

from ...schemas.notes import Caution
from ...schemas.study import Study
from ..engine.feature import Doubt
from ..features import features_of
from ..features.funds.product import UNIT_LINKED
from ..features.reinsurance.terms import is_reinsured

LATEST_ISSUE_MONTHS, OLDEST_LIKELY_AGE, LIKELY_LOADINGS, OUTLIER = 60, 110, (0.4, 10), 10_000
LOWEST_MARGIN, HIGHEST_MARGIN, LOWEST_BENEFITS = -0.75, 0.9, 0.02
PROTECTION = ("term", "whole_life", "credit_life")


class Doubts:
    """Counts the rows in doubt over the parts of a file, and keeps the first of each kind as an example."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], tuple[int, str, str]] = {}

    def look_for(self, doubts: Iterable[Doubt], rows: pl.DataFrame) -> None:
        for doubt in doubts:
            if (found := rows.lazy().filter(doubt.rows).select("file", "row", value=doubt.column).collect()).height:
                file, row, value = found.row(0)
                shown = f"{value:,.10g}" if isinstance(value, float) else value
                key, first = (
                    (doubt.column, doubt.remark.partition(". ")[0]),
                    f"{file}, row {row} ({doubt.column} {shown})",
                )
                count, first, remark = self._found.get(key, (0, first, doubt.remark))
                self._found[key] = count + found.height, first, remark

    def warnings(self) -> list[Caution]:
        return [
            Caution(f"{first}{f' and {count - 1:,} more' * (count > 1)}: {remark}.")
            for count, first, remark in self._found.values()
        ]


def doubtful_policies(study: Study, policies: pl.DataFrame) -> Iterator[Doubt]:
    def shown(date: str, otherwise: str) -> str:
        return date if date in policies and not policies[date].has_nulls() else otherwise

    months, protection = col.duration_months, col("product").is_in(_products(study, *PROTECTION))
    if not study.valuation.from_issue:
        yield Doubt(
            months < -LATEST_ISSUE_MONTHS,
            f"it is issued more than {LATEST_ISSUE_MONTHS // 12} years after the valuation date, so it was valued as "
            "a future sale and not as in force. Check the century of its date",
            shown("issue_date", "duration_months"),
        )
    yield Doubt(
        col.entry_age + months.clip(0) // 12 > OLDEST_LIKELY_AGE,
        f"the life is over {OLDEST_LIKELY_AGE} years old. Check whether a date only stands in for an unknown one",
        shown("birth_date", "entry_age"),
    )
    yield Doubt(
        months > 12 * 90,
        "it has been in force for over 90 years. Check its issue date",
        shown("issue_date", "duration_months"),
    )
    yield Doubt(
        col.mortality_loading == 0, "mortality_loading is 0, so nobody dies; a standard life has 1", "mortality_loading"
    )
    yield Doubt(
        ~col.mortality_loading.is_between(*LIKELY_LOADINGS) & (col.mortality_loading > 0),
        "its loading looks like an extra, but it is a factor. For 25% extra mortality it is 1.25",
        "mortality_loading",
    )
    no_benefit = (col.sum_assured == 0) & ~col("product").is_in(_products(study, UNIT_LINKED))
    yield Doubt(no_benefit & (col.annual_premium > 0), "it pays a premium for no benefit", "sum_assured")
    yield Doubt(
        protection & (col.sum_assured > 0) & (col.annual_premium > col.sum_assured),
        "its premium is more than its sum assured. Check whether the two are swapped, or in different units",
        "annual_premium",
    )
    yield Doubt(
        protection & (months <= 0) & (col.annual_premium == 0) & (col.sum_assured > 0),
        "it is new business, but has no premium",
        "annual_premium",
    )
    typical = col.sum_assured.filter(col.sum_assured > 0).median()
    yield Doubt(
        col.sum_assured > OUTLIER * typical.over("product"),
        f"its sum assured is over {OUTLIER:,} times the usual one of its product",
        "sum_assured",
    )
    for feature in features_of(study):
        own = col("product").is_in([name for name, product in study.products.items() if feature.used_by(product)])
        yield from (doubt._replace(rows=own & doubt.rows) for doubt in feature.doubts(study))


def _products(study: Study, *types: str) -> list[str]:
    return [name for name, product in study.products.items() if product.type in types]


def doubtful_results(study: Study, results: pl.LazyFrame) -> Iterator[str]:
    """A product's margin is taken on its premiums and its reserve together, since both pay for its benefits.

    It is taken before reinsurance, which could otherwise hide a slip in the extract.
    """
    if is_reinsured(study):
        results = results.with_columns(col.npv + col.ceded_npv)
    totals = results.group_by("product").agg(
        col("npv", "pv_premiums", "reserve").sum(),
        benefits=pl.sum_horizontal(col("^pv_(claims|illness|survival|surrenders)$")).sum(),
        priced=(col.annual_premium > 0).any(),
    )
    products = totals.sort("product").collect(engine="streaming")
    assurances = products.filter(~col("product").is_in(_products(study, "annuity", UNIT_LINKED)))
    for name, npv, premiums, reserve, benefits, priced in products.rows():
        kind, funds = study.products[name].type, premiums + max(reserve, 0)
        if not benefits and not premiums:
            continue
        if (
            not priced
            and kind not in ("annuity", UNIT_LINKED)
            and (kind == "term" or not funds or not assurances["priced"].any())
        ):
            # A closed book of savings that holds reserves may well be paid up.
            yield (Caution if kind == "term" or not funds else str)(
                f'No policy of "{name}" has a premium. Unless all are paid up, check the column annual_premium, '
                "portfolio.defaults and the product's premium_rates."
            )
        elif kind == UNIT_LINKED:
            yield from _doubtful_linked(name, npv, funds)
        elif not funds:
            yield Caution(
                f'"{name}" has no future premiums and holds no reserve, so all its benefits count as a loss. '
                f"Set products.{name}.reserve."
            )
        elif npv < LOWEST_MARGIN * funds:
            unreserved = ", or the product may need a reserve" * (study.products[name].reserve.method == "none")
            yield Caution(
                f'"{name}" has a margin of {npv / funds:,.0%} on its premiums and reserve. The premiums may be monthly '
                f"and not annual, or a rate or an expense may be in the wrong unit{unreserved}."
            )
        elif (npv > HIGHEST_MARGIN * funds and not reserve) or benefits < LOWEST_BENEFITS * funds:
            yield Caution(
                f'"{name}" has a margin of {npv / funds:,.0%}, and its benefits are worth only {benefits / funds:.1%} '
                "of its premiums and reserve. The sums assured may be in thousands, or the product's type, its "
                "mortality table or the unit of its rate book may be wrong."
            )


def _doubtful_linked(name: str, npv: float, funds: float) -> Iterator[Caution]:
    """Charges may rightly take nearly all of a fund, as in universal life, so only a heavy loss is in doubt."""
    if npv < LOWEST_MARGIN * funds:
        yield Caution(
            f'"{name}" loses {-npv:,.0f}, against premiums and reserves of {funds:,.0f}. The funds may be in '
            "thousands, or a guarantee, a charge or an expense may be in the wrong unit."
        )


def other_age_basis(table: str, its_basis: str, section: str, ours: str) -> Iterator[Caution]:
    """Warn if ages were worked out from birth dates in another way than the table assumes."""
    if its_basis != ours:
        remedy = f'Set age_basis = "{its_basis}" under [{section}]'
        if its_basis == "next_birthday":
            remedy = "age_basis has no such choice, so give the ages in the file"
        yield Caution(
            f'The table "{table}" is by age {its_basis.replace("_", " ")}, but ages were taken from birth dates at '
            f"{ours.replace('_', ' ')}. {remedy}."
        )
