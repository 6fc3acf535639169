"""From experience to revised assumptions, and what adopting them does to value."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from ...schemas.keyed import Keyed
from ..model import Model
from .cohorts import Cohorts, Span
from .company import VALUE
from .experience import DECREMENTS, exposures, tallies
from .following import follow, indexed
from .studies import each, uncovered, with_assumptions

col = pl.col
ASSUMPTIONS = {"deaths": "mortality_factor", "lapses": "lapse_factor"}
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
    steps = follow(model, policies, exits, span.steps, list(DECREMENTS.values()))
    return tallies(exposures(policies, steps, model.steps_per_year), ["product"])


def propose(model: Model, cells: pl.DataFrame) -> Iterator[Proposal]:
    """From experience by product against this model's rates; none where the factor would not move."""
    for product, decrement, factor in cells.select("product", "decrement", "factor").drop_nulls().rows():
        if round(factor, DECIMALS) != 1:
            today = getattr(model.basis(product), ASSUMPTIONS[decrement])
            yield Proposal(product, decrement, each(today, lambda own, by=factor: round(own * by, DECIMALS)))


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


def worth(book: pl.DataFrame, written: pl.DataFrame) -> pl.DataFrame:
    """By product, from the totals of the extract and of the business just written."""

    def per_premium(amount: pl.Expr) -> pl.Expr:
        return pl.when(col("pv_premiums").sum() != 0).then(amount.sum() / col("pv_premiums").sum())

    held = book.group_by("product").agg(value_in_force=(VALUE * col("in_force")).sum(), margin=per_premium(col("npv")))
    sold = written.group_by("product").agg(new_business=VALUE.sum(), new_business_margin=per_premium(VALUE))
    return held.join(sold, on="product", how="left").sort("product")
