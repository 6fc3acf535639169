"""The keys of a with-profits product."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from ....schemas.products import Product
from ....schemas.section import Share, meant
from ....schemas.study import Study

BonusKind = Annotated[Literal["simple", "compound"], BeforeValidator(lambda word: meant(word, ("simple", "compound")))]


# "none" lets a setting take the key away, so that all the surplus is profit.
Shareholders = Annotated[Share | None, BeforeValidator(lambda share: None if share == "none" else share)]


def has_bonus(product: Product) -> bool:
    return hasattr(product, "bonus")


def is_compound(product: Product) -> bool:
    return getattr(product, "bonus", None) == "compound"


def transfer_rate(product: Product) -> float | None:
    """What shareholders receive for each 1 that bonuses cost, or None if all the surplus is theirs."""
    share = getattr(product, "shareholders", None)
    return None if share is None else share / (1 - share)


def bonus_products(study: Study) -> list[str]:
    return [name for name, product in study.products.items() if has_bonus(product)]
