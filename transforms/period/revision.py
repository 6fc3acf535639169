"""From experience to revised assumptions, and what adopting them does to value."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl
from polars import col

from ...schemas.keyed import Keyed, map_numbers
from ...schemas.value import VALUE
from ..company import added, totals
from ..model import Model
from ..validation.coverage import uncovered
from ..valuation import present_values
from ..variants import with_assumptions
from .cohorts import Cohorts, Span
from .experience import exposed_terms, exposures, tallies
from .steps import follow, indexed

ASSUMPTIONS = {
    "deaths": "mortality_factor",
    "lapses": "lapse_factor",
    "inceptions": "inception_factor",
    "recoveries": "recovery_factor",
}
DECIMALS = 4


class Proposal(NamedTuple):
    product: str
    decrement: str
    value: Any


def tallies_on(model: Model, span: Span, cohorts: Cohorts) -> pl.DataFrame:
    """A period's exits by product against a later model's rates, for the policies that it can value."""
    model = span.from_the_start(model)
    foreign = pl.col("policy_id").is_in(uncovered(model, cohorts.exposed)["policy_id"].implode())
    policies, exits = indexed(cohorts.exposed.filter(~foreign), cohorts.exits)
    steps = follow(
        model, policies, exits, span.steps, exposed_terms(span.illness), fund_growth=span.growth_in_a_step
    ).steps
    return tallies(exposures(policies, steps, model.steps_per_year), ["product"])


def propose(model: Model, cells: pl.DataFrame) -> Iterator[Proposal]:
    """A new factor for each product and decrement whose experience differs from this model's rates."""
    for product, decrement, factor in cells.select("product", "decrement", "factor").drop_nulls().rows():
        if round(factor, DECIMALS) != 1:
            today = getattr(model.basis(product), ASSUMPTIONS[decrement], 1.0)
            yield Proposal(product, decrement, map_numbers(today, lambda own, by=factor: round(own * by, DECIMALS)))


def adopted(model: Model, proposals: Sequence[Proposal]) -> Model:
    products = {}
    for product, decrement, value in proposals:
        basis = products.get(product) or model.basis(product)
        products[product] = basis.model_copy(update={ASSUMPTIONS[decrement]: value})
    return replace(model, study=with_assumptions(model.study, products))


def as_setting(model: Model, proposal: Proposal) -> tuple[str, str]:
    """The study's dotted key, and its value in TOML."""
    path = "bases", model.study.valuation.basis or "", "products", proposal.product, ASSUMPTIONS[proposal.decrement]
    return ".".join(map(_key, path)), _toml(proposal.value)


def _key(name: str) -> str:
    # An equals sign would end the key of a --set.
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name).replace("=", r"\u003D")


def _toml(value: Any) -> str:
    if isinstance(value, Keyed | dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(entry)}" for key, entry in dict(value).items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def worth(model: Model, book: Iterable[pl.DataFrame], written: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Each product's value and margin, for the extract and for the business just written.

    A product has no margin if most of its policies have no premium to come, as with annuities in payment. Their profit
    would be set against the premiums of the few others.
    """

    def per_premium(amount: pl.Expr, meaningful: pl.Expr | bool = True) -> pl.Expr:
        return pl.when(col("pv_premiums").sum() != 0, meaningful).then(amount.sum() / col("pv_premiums").sum())

    def sums(results: pl.DataFrame) -> pl.DataFrame:
        own = {"value_in_force": VALUE * col("in_force"), "paying": col("count") * (col("pv_premiums") > 0)}
        return results.select("product", "count", "npv", "pv_premiums", **own).group_by("product").sum()

    parts = pl.concat(sums(present_values(model, batch)) for batch in book if batch.height)
    margin = per_premium(col("npv"), col("paying").sum() >= col("count").sum() / 2)
    held = parts.group_by("product").agg(col("value_in_force").sum(), margin=margin)
    sold = added(totals(present_values(model, batch)) for batch in written if batch.height).group_by("product")
    sold = sold.agg(new_business=VALUE.sum(), new_business_margin=per_premium(VALUE))
    return held.join(sold, on="product", how="left").sort("product")
