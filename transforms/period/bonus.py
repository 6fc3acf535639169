"""With-profits policies in a period: bonuses other than those expected, and the surplus that their fund retains."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl
from polars import col

from ..engine.formulas import only
from ..engine.lines import Named
from ..features.bonus.keys import bonus_products, transfer_rate
from ..model import Model
from .cohorts import KEY, Span

SumsOf = Callable[[Span, pl.DataFrame], pl.DataFrame]  # follows policies through the period, and gives their sums
SOURCES = {
    "bonus": "The gain from the difference between actual and expected bonuses.",
    "retained": "The amount that passes the other sources to the with-profits fund, so that only transfers are left.",
}


def bonus_amounts(model: Model, t: Named, product: str) -> dict[str, pl.Expr]:
    """At the period's end, one policy's attached bonus, and the transfer that each 1 more of it would bring."""
    rate = transfer_rate(model.study.products[product]) or 0.0
    return {
        "expected_retained": t("lives") * t("retained"),
        "rolled_bonus": only(t("last"), t("attached_bonus") + t("bonus_added")),
        "transfer_on_1": only(t("last"), t("unit_cost_of_bonus") * rate),
    }


def retaining(span: Span) -> list[str]:
    """The products whose shareholders receive only transfers. The opening study decides, if it has the product."""
    products = span.closing.study.products | span.opening.study.products
    return [name for name, product in products.items() if transfer_rate(product) is not None]


def on_their_bonuses(
    span: Span, lived: pl.DataFrame, restated: pl.DataFrame, closing: pl.DataFrame, sums_of: SumsOf
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The sums of the restated rows with the bonuses expected, and those of the closing rows with the extract's.

    `lived` has the exposed policies with their `rolled_bonus`. A row that has no opening row is expected as it is.
    """
    products, fixed = bonus_products(span.closing.study), _without_bonuses(span)
    given = closing.filter(col("product").is_in(products))
    given = given.select(*KEY, attached_bonus=col("attached_bonus") if products else pl.lit(0.0))
    expected = pl.concat([lived.select(*KEY, attached_bonus="rolled_bonus"), given]).unique(KEY, keep="first")
    rows = pl.concat([restated, lived], how="diagonal_relaxed").unique(KEY, keep="first")
    rows = rows.filter(col("first_step_") + col("periods_") > span.steps).drop("attached_bonus").join(given, on=KEY)
    more = rows.join(expected, on=KEY).select(*KEY, "index_", more=col("attached_bonus") - col("attached_bonus_right"))
    return sums_of(fixed, restated.update(expected, on=KEY)), more.join(sums_of(fixed, rows), on="index_")


def _without_bonuses(span: Span) -> Span:
    """No bonus is added during the period, so a policy ends it with the `attached_bonus` that it is given."""
    overrides = {"earns_bonus": lambda t: t.step >= span.steps}
    opening, closing = (replace(model, overrides=overrides) for model in (span.opening, span.closing))
    return replace(span, opening=opening, closing=closing)


def as_declared(ledger: pl.DataFrame, declared: pl.DataFrame) -> pl.DataFrame:
    """Put the closing rows on the extract's bonuses, and record what that adds to reserves, value and transfers."""
    own = declared.select(*KEY, reserve="reserve_each", value="value_each", transfer=col("more") * col("transfer_on_1"))
    added = {f"bonus_{name}": col(name) - col(f"{name}_each") for name in ("reserve", "value")}
    added["bonus_transfer"] = col("transfer")
    return (
        ledger.join(own, on=KEY, how="left")
        .with_columns(
            **{f"{name}_each": pl.coalesce(name, f"{name}_each") for name in ("reserve", "value")},
            **{name: col("closing_count") * each.fill_null(0.0) for name, each in added.items()},
        )
        .drop("reserve", "value", "transfer")
    )


def with_bonus_lines(rows: pl.DataFrame, sources: Sequence[str], products: Sequence[str]) -> pl.DataFrame:
    """Add `SOURCES` to an analysed ledger. `products` are those of `retaining`.

    The amount retained in the revenue account does not come from its other rows, so `unexplained` still checks them.
    """
    kept, retains = 1 - col("tax_rate"), col("product").is_in(products).fill_null(False)
    others = pl.sum_horizontal(name for name in sources if name not in ("expected", "new_business", "retained"))
    return (
        rows.with_columns(col("data_changes") + kept * col("bonus_reserve"), bonus=-kept * col("bonus_reserve"))
        .with_columns(retains=retains, retained=(kept * col("bonus_transfer") - others) * retains)
        .with_columns(actual_retained=col("expected_retained") - col("retained"))
    )
