"""Future sales, the value of new business, and both with the book in force under each shock."""

from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from ...schemas.cycle import Sales, Shock
from ..model import Model
from ..policies import without
from ..valuation import present_values
from .shocks import describe, under
from .studies import uncovered

col = pl.col
VALUE = col("npv") - col("cost_of_capital")
PARTS = ("value_in_force", "new_business", "goodwill")
WORTH_A_PROJECTION = 20_000
TOTALS = dict.fromkeys(("policies", "pv_premiums", "npv", "cost_of_capital"), pl.Float64)


def at_issue(policies: pl.DataFrame) -> pl.DataFrame:
    return policies.with_columns(duration_months=pl.lit(0, pl.Int64))


def as_sold(model: Model, policies: pl.DataFrame) -> pl.DataFrame:
    """The policies at issue, less any for which the tables do not reach back so far."""
    sold = at_issue(policies)
    return without(sold, uncovered(model, sold))


def sales_of_year(sales: Sales, policies: pl.DataFrame, year: int) -> pl.DataFrame:
    grown = col("count") * (1 + sales.growth) ** year
    return policies.with_columns(grown, duration_months=pl.lit(-12 * year, pl.Int64))


def totals(results: pl.DataFrame | pl.LazyFrame) -> pl.DataFrame:
    """Policy results by product, in force apart from new."""
    sums = col("count").sum().alias("policies"), col("pv_premiums", "npv", "cost_of_capital").sum()
    return results.lazy().group_by("product", "in_force").agg(sums).collect(engine="in-memory")


def value_by_product(model: Model, batches: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return _added(totals(present_values(model, batch)) for batch in batches if batch.height)


def _added(found: Iterable[pl.DataFrame]) -> pl.DataFrame:
    nothing = pl.DataFrame(schema={"product": pl.String, "in_force": pl.Boolean, **TOTALS})
    return pl.concat([nothing, *found]).group_by("product", "in_force").sum().sort("product", "in_force")


def shocked_parts(
    model: Model, shock: Shock, book: Iterable[pl.DataFrame], written: Iterable[pl.DataFrame]
) -> pl.DataFrame:
    """`parts_of_value` under a shock, for the products that it applies to."""
    shocked, applies = under(model, shock), col("product").is_in(shock.products or list(model.study.products))
    sources = ((False, book), (True, written))
    marked = (batch.filter(applies).with_columns(written_=is_new) for is_new, batches in sources for batch in batches)
    held, sold = [], []
    for batch in _gathered(marked):
        results = present_values(shocked, batch)
        held.append(totals(results.filter(~batch["written_"])))
        sold.append(totals(results.filter(batch["written_"])))
    return parts_of_value(_added(held), _added(sold))


def _gathered(batches: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    """Small batches joined together, since setting up a projection costs more than a few hundred policies do."""
    waiting: list[pl.DataFrame] = []
    for batch in (batch for batch in batches if batch.height):
        waiting.append(batch)
        if sum(map(len, waiting)) >= WORTH_A_PROJECTION:
            yield pl.concat(waiting, how="diagonal_relaxed")
            waiting = []
    if waiting:
        yield pl.concat(waiting, how="diagonal_relaxed")


def parts_of_value(book: pl.DataFrame, written: pl.DataFrame) -> pl.DataFrame:
    """A row a product, from the totals of the book with its future sales, and of the business just written."""
    held = book.select("product", value_in_force=VALUE * col("in_force"), goodwill=VALUE * ~col("in_force"))
    parts = pl.concat([held, written.select("product", new_business=VALUE)], how="diagonal")
    return parts.group_by("product").agg(col(PARTS).sum()).sort("product")


def sensitivities(base: pl.DataFrame, shocks: Mapping[str, Shock], shocked: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Each shock's `parts_of_value` beside the base's. A product that a shock spares keeps its base values."""

    def compared(name: str) -> pl.DataFrame:
        both = base.join(shocked[name], on="product", how="left", suffix="_shocked", maintain_order="left")
        after = {part: pl.coalesce(f"{part}_shocked", part) for part in PARTS}
        changes = {f"{part}_change": after[part] - col(part) for part in PARTS}
        return both.select(
            "product", shock=pl.lit(name), description=pl.lit(describe(shocks[name])), **after, **changes
        )

    return pl.concat(map(compared, shocks))
