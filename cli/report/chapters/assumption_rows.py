"""A valuation's assumptions as rows of text, each paired with last period's."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl
from pydantic import BaseModel

from ....schemas.basis import Basis
from ....schemas.pensions import Fund, Solidarity
from ....schemas.products import Product
from ....schemas.scenarios import GENERATOR_KEYS
from ....schemas.section import Extensible
from ....schemas.sources import RecordFile
from ....schemas.study import Study, Valuation
from ....schemas.treaties import Treaty
from ....transforms.engine.resolved_study import CURVES, RATE_BOOKS, TABLES
from ....transforms.features.funds.product import UNIT_LINKED, UnitLinked
from ....transforms.interest import curve_discount
from ...words import counted, label_of, number, percent
from ..views import Views
from .assumption_words import described, in_one_cell, written
from .inputs import file_name
from .solvency import risk_margin_in_words

AS_STORED = {"added": [(Extensible, None)]}  # the keys of features are kept as they are
MATURITIES, AGES = (1, 5, 10, 20, 30), (30, 50, 70, 90)
OF_THE_VALUATION = ("risk_discount", "risk_discount_shift", "capital", "basis", "step", "initial_costs", "from_issue")
SCHEMES = {"fund": ("Pension fund", Fund), "solidarity": ("Solidarity contribution", Solidarity)}
NOT_SET = "not set"
Key = tuple[str, str, str]  # the topic, the product or table within it, and the label


class Entry(NamedTuple):
    key: Key
    value: str
    is_default: bool = False
    rates: pl.DataFrame | None = None  # what the file that it names held


class Row(NamedTuple):
    topic: str
    subject: str
    assumption: str
    value: str
    last_value: str | None  # None if it is not known
    changed: bool


def assumption_rows(views: Views) -> list[Row]:
    """An assumption that has its default value in both valuations is left out."""
    last, further = views.last, list(_further_work(views))
    now = {entry.key: entry for entry in [*_entries(views), *further]}
    then = {entry.key: entry for entry in [*_entries(last), *_further_work(last)]} if last else {}
    # Further work that last period did not do, or did not keep, has nothing to be compared with.
    unknown = {entry.key[0] for entry in further} - {topic for topic, *_ in then}
    rows = []
    for key in _merged(list(now), list(then)):
        new, old = now.get(key, Entry(key, NOT_SET, True)), then.get(key, Entry(key, NOT_SET, True))
        if new.is_default and old.is_default:
            continue
        if last is None or key[0] in unknown:
            rows.append(Row(*key, new.value, None, False))
        elif new.rates is not None and old.rates is not None:
            changed = not new.rates.equals(old.rates)
            remark = ", with other rates" if changed else ", with the same rates"
            rows.append(Row(*key, new.value, old.value + remark * (changed == (new.value == old.value)), changed))
        else:
            rows.append(Row(*key, new.value, old.value, new.value != old.value))
    return rows


def _merged(now: list[Key], then: list[Key]) -> list[Key]:
    """A key that only last period has goes with the others of its subject."""
    keys = list(dict.fromkeys([*now, *then]))
    places = {group: n for n, group in enumerate(dict.fromkeys(key[:depth] for key in keys for depth in (1, 2)))}
    return sorted(keys, key=lambda key: (places[key[:1]], places[key[:2]]))


def _each(topic: str, subject: str, keys: dict[str, Any], defaults: dict[str, Any]) -> Iterator[Entry]:
    usual = set(described(defaults))
    return (Entry((topic, subject, label), value, (label, value) in usual) for label, value in described(keys))


def _defaults(model: type[BaseModel]) -> dict[str, Any]:
    given = {name: field.default for name, field in model.model_fields.items() if not field.is_required()}
    plain = {name: value.model_dump() if isinstance(value, BaseModel) else value for name, value in given.items()}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in plain.items()}


def _entries(views: Views) -> Iterator[Entry]:
    study, valuation = views.study, views.study["valuation"]
    if study["portfolio"]:
        yield from _each("Valuation", "", {key: valuation[key] for key in OF_THE_VALUATION}, _defaults(Valuation))
    for name in sorted(study["bases"], key=lambda name: name != valuation["basis"]):
        topic, keys = f"Basis: {name}", dict(study["bases"][name])
        overrides = keys.pop("products")
        yield from _each(topic, "", keys, _defaults(Basis))
        for product, own in overrides.items():
            yield from _each(topic, product, own, {})
    for name, keys in study["products"].items():
        yield from _product(views, name, keys)
    for name, keys in study.get("treaties", {}).items():
        yield from _each("Reinsurance treaties", name, {"treaty": keys}, {"treaty": _defaults(Treaty)})
    for name, keys in study["curves"].items():
        yield from _curve(views, name, keys)
    for name, keys in study["tables"].items():
        yield from _table(views, name, keys)


def _product(views: Views, name: str, stored: dict[str, Any]) -> Iterator[Entry]:
    keys = Product.model_validate(stored, context=AS_STORED).model_dump(mode="json", exclude_defaults=True)
    reserve, surrender, book = (keys.pop(key, None) for key in ("reserve", "surrender", "premium_rates"))
    charges = {key: keys.pop(key) for key in UnitLinked.model_fields if key in keys}  # too many for one cell
    yield Entry(("Products", name, "Benefits"), in_one_cell(keys, "type"))
    yield from _each("Products", name, charges, {})
    held = "Non-unit reserve" if keys["type"] == UNIT_LINKED else "Reserve"
    yield Entry(("Products", name, held), in_one_cell(reserve, "method") if reserve else "none", not reserve)
    paid = in_one_cell(surrender, "rule") if surrender else "none"
    yield Entry(("Products", name, "Surrender value"), paid, not surrender)
    if book:
        yield Entry(("Products", name, "Premium rates"), _source(views, book), rates=views.rates.get(RATE_BOOKS + name))
        yield Entry(("Products", name, "Those rates are per"), written("per", book.get("per", 1.0)), "per" not in book)


def _source(views: Views, keys: dict[str, Any]) -> str:
    if "law" in keys:
        return in_one_cell(keys, "law")
    origin = f"SOA table {keys['soa']}" if keys.get("soa") else file_name(views, keys["file"])
    chosen = {key: keys.get(key) for key in ("sheet", "table", "column", "sex", "year")}
    return "; ".join(filter(None, [origin, in_one_cell(chosen)]))


def _curve(views: Views, name: str, keys: dict[str, Any]) -> Iterator[Entry]:
    topic, rates, between = "Yield curves", views.rates.get(CURVES + name), keys["interpolation"]
    yield Entry((topic, name, "Source"), _source(views, keys), rates=rates)
    yield Entry((topic, name, "Interpolation"), written("interpolation", between), between == "log_linear")
    if fitted := keys.get("extrapolate"):
        how = f"Smith-Wilson after {fitted['last_liquid']:g} years, to a forward rate of {percent(fitted['ufr'], 2)}"
        stated = in_one_cell({key: fitted[key] for key in ("convergence", "alpha")})
        yield Entry((topic, name, "Extrapolation"), "; ".join(filter(None, [how, stated])))
    if rates is not None:
        discount = curve_discount(rates, between, 0, max(MATURITIES), 1)
        for years in MATURITIES:
            spot = float(discount[years]) ** (-1 / years) - 1
            yield Entry((topic, name, f"Spot rate for {counted(years, 'year')}"), percent(spot, 2))


def _table(views: Views, name: str, keys: dict[str, Any]) -> Iterator[Entry]:
    topic, rates = "Tables", views.rates.get(TABLES + name)
    yield Entry((topic, name, "Source"), _source(views, keys), rates=rates)
    if keys.get("unit") == "force":
        yield Entry((topic, name, "The file holds"), "forces, and each yearly rate is 1 - exp(-force)")
    if rates is not None and "q" in rates:
        sample = rates.filter(pl.col("duration").is_null(), pl.col("age").is_in(AGES)).sort("age")
        for age, q in sample["age", "q"].rows():
            yield Entry((topic, name, f"Deaths per 1,000 at age {age}"), number(1000 * q, 3))
    elif rates is not None and "rate" in rates:
        for age, rate in rates.filter(pl.col("age").is_in(AGES))["age", "rate"].rows():
            yield Entry((topic, name, f"Yearly rate per 1,000 at age {age}"), number(1000 * rate, 3))


def _scenarios(views: Views, keys: dict[str, Any]) -> Iterator[Entry]:
    files = {"paths": keys} if keys["file"] else keys["files"] or {}
    used = ("per_year",) * bool(keys["files"]) if files else GENERATOR_KEYS
    yield from _each("Scenarios", "", {key: keys[key] for key in ("curve", *used)}, {})
    for series, source in files.items():
        yield Entry(("Scenarios", "", f"File of {series}"), _source(views, source))


def _further_work(views: Views) -> Iterator[Entry]:
    study = views.study
    if sales := study.get("sales"):
        yield from _each(
            "Planned sales", "", {key: sales[key] for key in sales if key not in RecordFile.model_fields}, {}
        )
    if scenarios := study.get("scenarios"):
        yield from _scenarios(views, scenarios)
    if solvency := study.get("solvency"):
        yield from _each("Solvency II", "", solvency | {"risk_margin": None}, {})
        yield Entry(("Solvency II", "", "Risk margin"), risk_margin_in_words(views))
    if ifrs17 := study.get("ifrs17"):
        yield from _each("IFRS 17", "", ifrs17 | {"balances": None}, {})
    for key, (topic, model) in SCHEMES.items():
        if scheme := (study.get("pension") or {}).get(key):
            yield from _each(topic, "", scheme | {"members": None}, _defaults(model))
    for key, added in study.items():
        if key not in Study.model_fields and views.record:
            yield from _each(label_of(key), "", added if isinstance(added, dict) else {key: added}, {})
