"""What a product's keys `lives` and `illness` mean: the states of its policies, and what they cannot be used with."""

from collections.abc import Iterator
from typing import Literal

from ....schemas.faults import Problem
from ....schemas.keyed import keys_of
from ....schemas.products import Product
from ....schemas.study import Study
from ..funds.product import UNIT_LINKED

Lives = Literal["first_death", "last_survivor"]
Cover = Literal["waiver", "accelerated"]
CRITICAL_ILLNESS, INCOME_PROTECTION = "critical_illness", "income_protection"
# The state at issue comes first.
WHO_IS_ALIVE, HEALTH = ("both", "first", "second"), ("healthy", "sick")


def lives_insured(product: Product) -> str | None:
    return getattr(product, "lives", None)


def illness_of(product: Product) -> str | None:
    """The product's type if that is a cover for illness, and otherwise its key `illness`."""
    return product.type if product.type in (CRITICAL_ILLNESS, INCOME_PROTECTION) else getattr(product, "illness", None)


def ends_on_diagnosis(product: Product) -> bool:
    return illness_of(product) in ("accelerated", CRITICAL_ILLNESS)


def states_of(product: Product) -> tuple[str, ...]:
    """A product that has only one state needs no name for it, and so it has none."""
    if lives_insured(product) == "last_survivor":
        return WHO_IS_ALIVE
    return HEALTH if illness_of(product) in ("waiver", INCOME_PROTECTION) else ()


def unsupported(study: Study, name: str, key: str) -> Iterator[Problem]:
    """What a product with two lives or illness cannot have. `key` is the one that asks for them."""
    product, at = study.products[name], f"products.{name}"
    because = f'cannot be used with {key} = "{getattr(product, key)}"'
    if product.type == UNIT_LINKED:
        yield f"{at}.{key}", getattr(product, key), "cannot be used for a unit-linked product"
    if product.reserve.method == "given":
        yield f"{at}.reserve.method", "given", f"{because}; choose a method that works the reserve out"
    if product.reserve.tariff == "double":
        yield f"{at}.reserve.tariff", "double", because
    if product.surrender and product.surrender.basis:
        yield f"{at}.surrender.rule", product.surrender.rule, f'{because}; choose "share_of_reserve" or "schedule"'
    bases = {
        f"bases.{basis}": study.bases[basis].for_product(name)
        for basis in (study.valuation.basis, product.reserve.basis)
        if basis in study.bases
    }
    shocks = {shock: own.set for shock, own in study.shocks.items() if name in (own.products or [name])}
    bases |= {f"sensitivities.shocks.{shock}.set": own for shock, own in shocks.items()}
    for where, basis in bases.items():
        if basis.decrements != "deaths_first":
            reason = f'must be "deaths_first" for "{name}", which has {key} = "{getattr(product, key)}"'
            yield f"{where}.decrements", basis.decrements, reason
    assumptions = {f"{where}.{own}": value for where, basis in bases.items() for own, value in basis.by_key().items()}
    treaty = getattr(product, "reinsurance", "")
    assumptions |= {f"treaties.{treaty}.{own}": value for own, value in study.treaties.get(treaty, ())}
    for where, value in assumptions.items() if states_of(product) else ():
        if "current_state" in keys_of(value):
            yield where, None, f'cannot be keyed on current_state, which changes during the life of a "{name}" policy'
