"""Checks that the parts of a study fit together: every name is defined, and names the right kind of thing."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import polars as pl

from ...schemas.faults import Problem
from ...schemas.keyed import entries_of
from ...schemas.section import suggestion
from ...schemas.study import Study
from ...transforms.engine.resolved_study import TABLES
from ...transforms.features import curve_keys, features_of, mortality_uses, table_keys
from ...transforms.products import product_type
from ..reading.tables.reader import KIND_NAMES
from .scenario_keys import scenario_problems

# Once a table has been read, its kind is known by the column of its rates.
RATE_COLUMNS = {"mortality": "q", "improvement": "improvement", "lapse": "lapse", "rates": "rate"}


def broken_references(study: Study) -> Iterator[Problem]:
    valuation = study.valuation
    if study.portfolio is None and study.pension is None and not study.products:
        yield "portfolio", None, "is required, unless the study holds a [pension]"
    for section in ("sales", "sensitivities", "scenarios", "solvency", "ifrs17", "period"):
        if getattr(study, section) and study.portfolio is None:
            yield section, None, "needs a [portfolio]"
    if valuation.net_worth == "rolled" and study.period is None:
        yield "valuation.net_worth", "rolled", "needs a [period] to be rolled forward through; give the amount"
    if study.portfolio is not None and not study.products:
        yield "products", None, "must define at least one product"
    if study.products:
        for key in ("basis", "risk_discount"):
            if getattr(valuation, key) is None:
                yield f"valuation.{key}", None, "is required"
    yield from _unknown("valuation.basis", valuation.basis, "bases", study.bases)
    yield from _unknown("valuation.risk_discount", valuation.risk_discount, "curves", study.curves)
    yield from _unknown("scenarios.curve", study.scenarios and study.scenarios.curve, "curves", study.curves)
    yield from scenario_problems(study)
    for key, curve in study.solvency.curves().items() if study.solvency else ():
        yield from _unknown(f"solvency.{key}", curve, "curves", study.curves)
    yield from _unknown("ifrs17.discount", study.ifrs17 and study.ifrs17.discount, "curves", study.curves)
    yield from _portfolio_problems(study)
    for section in [name for name in ("solvency", "ifrs17") if getattr(study, name) and valuation.from_issue]:
        yield section, None, "values business in force, and with valuation.from_issue there is none"
    for name, basis in study.bases.items():
        for product in basis.products:
            yield from _unknown(f"bases.{name}.products.{product}", product, "products", study.products)
    for key, name, _ in _named_tables(study):
        yield from _unknown(key, name, "tables", study.tables)
    for key, assumptions in study.all_assumptions():
        for rate in curve_keys():
            yield from _unknown(f"{key}.{rate}", getattr(assumptions, rate, None), "curves", study.curves)
        for column in sorted({"duration_months", "count"} & {*assumptions.key_columns()}) if study.sales else ():
            yield key, None, f"cannot be keyed on {column} beside [sales], in which that changes from year to year"
        if {str, list} <= set(map(type, entries_of(assumptions.interest))):
            yield f"{key}.interest", None, "cannot mix curves with lists by policy year"
    for product in study.products:
        yield from _product_references(study, product)


def _portfolio_problems(study: Study) -> Iterator[Problem]:
    portfolios, taken = study.ifrs17.portfolios if study.ifrs17 else {}, dict[str, str]()
    for portfolio, products in portfolios.items():
        for name in products:
            yield from _unknown(key := f"ifrs17.portfolios.{portfolio}", name, "products", study.products)
            if taken.setdefault(name, portfolio) != portfolio:
                yield key, name, f'is also in the portfolio "{taken[name]}"'
    for name in [name for name in portfolios if name in study.products and name not in taken]:
        yield f"ifrs17.portfolios.{name}", None, "is also a product's name; list that product, or choose another name"


def misused_tables(study: Study, frames: Mapping[str, pl.DataFrame]) -> Iterator[Problem]:
    for key, name, needed in _named_tables(study):
        if (table := frames.get(TABLES + name)) is not None and RATE_COLUMNS[needed] not in table.columns:
            kind = next(KIND_NAMES[kind] for kind, column in RATE_COLUMNS.items() if column in table.columns)
            advice = f"if its file was taken for the wrong kind, set kind in [tables.{name}]"
            if needed == "rates":
                advice = f'that needs a file, and kind = "rates" in [tables.{name}]'
            yield key, name, f"is {kind}, not {KIND_NAMES[needed]}; {advice}"


def _named_tables(study: Study) -> Iterator[tuple[str, str, str]]:
    """Each key that names a table, that name, and the kind of table that the key needs."""
    sections = {key: own.by_key() for key, own in study.all_assumptions()}
    for key, given in (sections | {key: dict(scheme) for key, scheme in study.schemes.items()}).items():
        for assumption, kind in table_keys().items():
            names = [name for name in entries_of(given.get(assumption)) if isinstance(name, str)]
            yield from ((f"{key}.{assumption}", name, kind) for name in names)
    for key, treaty in study.treaties.items():
        for name in filter(None, entries_of(treaty.rates)):
            by_age = getattr(study.tables.get(name), "kind", None) == "rates"
            yield f"treaties.{key}.rates", name, "rates" if by_age else "mortality"


def _unknown(key: str, value: Any, section: str, names: Collection[str]) -> Iterator[Problem]:
    for name in entries_of(value):
        if isinstance(name, str) and name not in names:
            yield key, name, _number_as_text(name) or f"is not in [{section}]" + suggestion(name, names)


def _number_as_text(name: str) -> str:
    if not (number := re.fullmatch(r"\s*(-?\d*[.,]?\d+)\s*(%?)\s*", name)):
        return ""
    rate = float(number[1].replace(",", ".")) / (100 if number[2] else 1)
    return f"is in quotes, so it is taken as a name; write a number without quotes, as in {rate:g}"


def _product_references(study: Study, name: str) -> Iterator[Problem]:
    product = study.products[name]
    used = {"valuation": study.valuation.basis, "reserve": product.reserve.basis}
    for feature in features_of(study, name):
        used |= feature.bases(product)
        yield from feature.problems(study, name)
    for use, basis_name in used.items():
        if basis_name not in study.bases:
            if use != "valuation":
                yield from _unknown(f"products.{name}.{use}.basis", basis_name, "bases", study.bases)
            continue
        basis = study.bases[basis_name].for_product(name)
        needed = ["mortality"] if use in mortality_uses() else ["mortality", "interest"]
        yield from ((f"bases.{basis_name}.{key}", None, "is required") for key in needed if getattr(basis, key) is None)
        if use != "valuation" and "interest" in needed and str in map(type, entries_of(basis.interest)):
            yield f"products.{name}.{use}.basis", basis_name, "needs a rate of interest, not a curve"
        if use == "reserve" and product_type(product).needs_reserve_rate and not isinstance(basis.interest, float):
            yield f"products.{name}.reserve.basis", basis_name, "needs one flat rate of interest for the guarantee"
    if product.reserve.values and product.reserve.values[0]:
        reason = "must start with 0, the reserve at issue; the first anniversary's comes second"
        yield f"products.{name}.reserve.values", product.reserve.values[0], reason
    if product_type(product).needs_reserve_rate and product.reserve.basis is None:
        yield f"products.{name}.reserve.basis", None, "is required: its rate discounts the guaranteed payments"
