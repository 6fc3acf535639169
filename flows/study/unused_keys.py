"""The keys of a study that have no effect. Their author expected one, so each gets a warning."""

from collections.abc import Iterator
from typing import Any

from ...schemas.basis import Assumptions
from ...schemas.keyed import entries_of, is_nil
from ...schemas.notes import Caution
from ...schemas.products import Product
from ...schemas.sensitivities import Shock
from ...schemas.study import Study
from ...transforms.features import FEATURES, features_of, mortality_uses
from ...transforms.features.funds.product import UNIT_LINKED
from ...transforms.features.states.illness import Illness
from ...transforms.features.surrender_values import has_lapses
from ...transforms.products import product_type
from .scenario_keys import idle_scenario_keys

Unused = tuple[str, str]  # the key, and why it has no effect

DEATHS = ("mortality", "mortality_factor", "improvement")
MORTALITY = (*DEATHS, "interest", "interest_shift")
LAPSES = ("lapse", "lapse_factor", "lapse_in_final_period", "decrements")
COSTS = ("commission", "expenses")
ILLNESS_FACTORS = {"inception_factor": "inception", "recovery_factor": "recovery"}
FIXED_COSTS = ("per_policy", "per_thousand", "per_claim", "initial_per_policy", "initial_per_thousand")


def unused_keys(study: Study) -> list[Caution]:
    found = [*_without_a_portfolio(study)] if study.portfolio is None else [*_in_bases(study), *_in_sections(study)]
    return _warnings([*found, *_unused_names(study), *_in_pensions(study)])


def unused_product_keys(study: Study, product: str) -> list[Caution]:
    """Those that matter to the price of one product."""
    return _warnings([*_in_product(study, product)])


def _warnings(found: list[Unused]) -> list[Caution]:
    return [Caution(f"{key} has no effect, because {why}.") for key, why in dict.fromkeys(found)]


def _without_a_portfolio(study: Study) -> Iterator[Unused]:
    why = "the study has no [portfolio]"
    yield from ((f"[{section}]", why) for section in ("products", "bases") if getattr(study, section))
    keys = study.valuation.model_dump(exclude_defaults=True, exclude={"name", "date", "warehouse", "step", "currency"})
    yield from ((f"valuation.{key}", why) for key in keys)
    yield from ((f"controls.{key}", why) for key in study.controls.model_dump(exclude_none=True))


def unnamed(study: Study, section: str) -> list[str]:
    """The tables or the curves that no key names."""
    assumptions = [own for _, own in study.all_assumptions()] + [shock.set for shock in study.shocks.values()]
    named = [study.valuation.risk_discount, *(scheme.mortality for _, scheme in study.pension or () if scheme)]
    named += [study.scenarios.curve] if study.scenarios else []
    named += study.solvency.curves().values() if study.solvency else []
    named += [study.ifrs17.discount] if study.ifrs17 else []
    named += [value for own in assumptions for value in own.by_key().values()]
    named += [treaty.rates for treaty in study.treaties.values()]
    names = {name for value in named for name in entries_of(value) if isinstance(name, str)}
    return [name for name in getattr(study, section) if name not in names]


def _unused_names(study: Study) -> Iterator[Unused]:
    ceded_to = [getattr(product, "reinsurance", None) for product in study.products.values()]
    for name in [name for name in study.treaties if name not in ceded_to]:
        yield f"[treaties.{name}]", f'no product has reinsurance = "{name}"'
    # A file of IFRS 17 balances may name curves too, so they are checked when it is read.
    for section in ["tables"] if study.ifrs17 and study.ifrs17.balances else ["tables", "curves"]:
        yield from ((f"[{section}.{name}]", "no key names it") for name in unnamed(study, section))


def _in_product(study: Study, name: str) -> Iterator[Unused]:
    product, key = study.products[name], f"products.{name}"
    reserve = product.reserve
    if reserve.basis and reserve.method in ("none", "given", "zeroised"):
        if reserve.method == "zeroised" and reserve.basis == study.valuation.basis:
            pass  # it names the basis that is used
        elif not product_type(product).needs_reserve_rate:
            how = "is always worked out on the projected basis" if reserve.method == "zeroised" else "needs no basis"
            yield f"{key}.reserve.basis", f'the method "{reserve.method}" {how}'
    if product.surrender and not has_lapses(study, name):
        yield f"{key}.surrender", f"bases.{study.valuation.basis} has no lapse for this product"
    if product.claims_paid != "end" and product.type == "pure_endowment":
        yield f"{key}.claims_paid", "a pure endowment pays nothing on death"
    yield from ((f"{key}.{own}", why) for own, why in _idle_in_features(study, name).items() if hasattr(product, own))


def _idle_in_features(study: Study, product: str) -> dict[str, str]:
    return {key: why for feature in features_of(study, product) for key, why in feature.idle_keys(study, product)}


def _keys_read(study: Study, product: Product, basis: str) -> set[str]:
    """The keys of a basis that a product's valuation reads."""
    used = [feature for feature in FEATURES if feature.used_by(product)]
    added = [key for feature in used for key in feature.basis_keys if key not in feature.unread_keys(product)]
    if basis == study.valuation.basis:
        return {*Assumptions.model_fields, *added}
    keys, reserve, surrender = set[str](), product.reserve, product.surrender
    if reserve.basis == basis:
        keys |= {*MORTALITY, *LAPSES * (reserve.tariff == "double")}
        keys |= {*COSTS, *added} if reserve.method == "gross_premium" else {*added} & Illness.basis_keys.keys()
    if surrender and surrender.basis == basis:
        keys |= {*MORTALITY, *LAPSES * (surrender.tariff == "double" or surrender.rule == "patria")}
    for feature in used:
        if any(name == basis and use in mortality_uses() for use, name in feature.bases(product).items()):
            keys |= {*DEATHS, "interest"}  # every other basis needs an interest rate, so one here is no slip
    return keys


def _in_bases(study: Study) -> Iterator[Unused]:
    idle = {product: _idle_in_features(study, product) for product in study.products}
    for name, basis in study.bases.items():
        read = {product: _keys_read(study, own, name) for product, own in study.products.items()}
        if not any(read.values()):
            yield f"[bases.{name}]", "neither valuation.basis nor a reserve or a surrender value names it"
            continue
        sections = {f"bases.{name}": (basis, list(read))}
        sections |= {f"bases.{name}.products.{product}": (own, [product]) for product, own in basis.products.items()}
        for section, (stated, products) in sections.items():
            for key in _stated(stated):
                users = [product for product in products if key.partition(".")[0] in read[product]]
                if not users and name == study.valuation.basis:
                    yield f"{section}.{key}", "no product uses it"
                elif not users and not any("interest_shift" in keys for keys in read.values()):
                    yield f"{section}.{key}", "only the rates of death on this basis are used"
                elif not users:
                    yield f"{section}.{key}", "no reserve or surrender value on this basis allows for it"
                elif all(
                    reasons := [idle[product].get(key) or _idle(key, basis.for_product(product)) for product in users]
                ):
                    yield f"{section}.{key}", reasons[0]


def _stated(assumptions: Assumptions) -> list[str]:
    """The keys that differ from their defaults."""
    defaults = Assumptions().by_key()
    return [key for key, value in assumptions.by_key().items() if value != defaults.get(key)]


def _idle(key: str, basis: Assumptions) -> str:
    """Why a key has nothing to act on, or "" if it has."""
    given = basis.by_key()

    def none_of(*names: str) -> bool:
        return all(is_nil(given[f"expenses.{name}"]) for name in names)

    if key in LAPSES[1:] and is_nil(basis.lapse):
        return "the basis has no lapse"
    if key in ILLNESS_FACTORS and is_nil(given.get(ILLNESS_FACTORS[key], 0.0)):
        return f"the basis has no {ILLNESS_FACTORS[key]}"
    if key == "expenses.factor" and none_of(*FIXED_COSTS, "of_premium", "initial_of_premium"):
        return "the basis has no expenses"
    if key in ("expenses.as_at", "expenses.initial_inflates") and none_of("inflation"):
        return "the basis has no expenses.inflation"
    if key == "expenses.initial_inflates" and none_of(*FIXED_COSTS[3:]):
        return "the basis has no initial expense for each policy or each thousand"
    if key == "expenses.inflation" and none_of(*FIXED_COSTS[: 5 if given.get("expenses.initial_inflates") else 3]):
        return "the basis has no expense that inflates"
    return ""


def _in_sections(study: Study) -> Iterator[Unused]:
    for name in study.products:
        yield from _in_product(study, name)
    reserved = any(own.reserve.method != "none" or own.type == UNIT_LINKED for own in study.products.values())
    if study.valuation.capital.of_reserve and not reserved:
        yield "valuation.capital.of_reserve", "no product has a reserve"
    if study.controls.max_rejected_share and study.portfolio and study.portfolio.on_invalid == "stop":
        yield "controls.max_rejected_share", 'any invalid row stops the run, unless on_invalid = "set_aside"'
    if study.sales and study.sales.growth and study.sales.years == 1:
        yield "sales.growth", "sales.years is 1"
    if study.scenarios:
        yield from idle_scenario_keys(study.scenarios)
    if study.sensitivities and not (study.sensitivities.standard or study.shocks):
        yield "[sensitivities]", "it has neither the standard shocks nor any of its own"
    for name, shock in study.shocks.items():
        yield from ((f"sensitivities.shocks.{name}{key}", why) for key, why in _in_shock(study, shock))


def _in_shock(study: Study, shock: Shock) -> Iterator[Unused]:
    basis = study.bases[study.valuation.basis or ""]
    shocked = [shock.set, *(basis.for_product(product) for product in shock.products or study.products)]
    for factor, key in (("lapse_factor", "lapse"), ("commission_factor", "commission")):
        if getattr(shock, factor) != 1 and all(is_nil(getattr(own, key)) for own in shocked):
            yield f".{factor}", f"the basis has no {key}"
    products = [study.products[name] for name in shock.products or study.products if name in study.products]
    for feature in FEATURES:
        stated = {f".{key}": key for key in feature.shock_keys if hasattr(shock, key)}
        stated |= {f".set.{key}": key for key in feature.basis_keys if hasattr(shock.set, key)}
        for place, key in stated.items():
            if not any(feature.used_by(own) and key not in feature.unread_keys(own) for own in products):
                yield place, "no product that is shocked uses it"
            elif key in ILLNESS_FACTORS and all(is_nil(getattr(own, ILLNESS_FACTORS[key], 0.0)) for own in shocked):
                yield place, f"the basis has no {ILLNESS_FACTORS[key]}"
    if not (shock.set.model_fields_set or shock.model_dump(exclude_defaults=True, exclude={"products", "set"})):
        yield "", "it changes no assumption"


def _in_pensions(study: Study) -> Iterator[Unused]:
    fund: Any = study.pension and study.pension.fund
    if fund and fund.seed and fund.simulations == 0:
        yield "pension.fund.seed", "simulations is 0"
