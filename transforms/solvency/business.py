"""The regulator's lines of business, and the risks of a book that the results leave out."""

from collections.abc import Callable, Container, Iterator

from ...schemas.notes import Caution
from ...schemas.products import Product
from ...schemas.study import Study
from ..features.funds.product import UNIT_LINKED
from ..features.states.keys import CRITICAL_ILLNESS, INCOME_PROTECTION, illness_of

LEAVES_OUT = "The Solvency II figures leave out"

# What a product must have, and what is then left out. Its names take the place of {}.
LEFT_OUT: tuple[tuple[Callable[[Product], object], str], ...] = (
    (lambda own: own.type == UNIT_LINKED, "the time value of the options and guarantees of {}"),
    (lambda own: getattr(own, "bonus", None), "the cost of the guarantees of {}, whose bonuses no stress changes"),
    (lambda own: getattr(own, "reinsurance", None), "the reinsurance of {}, so the Solvency II figures are gross"),
    (illness_of, "the disability, morbidity and revision risk of {}"),
)


def line_of_business(product: Product) -> str:
    if product.type in (CRITICAL_ILLNESS, INCOME_PROTECTION):
        return "health"
    return (
        "linked" if product.type == UNIT_LINKED else "with_profits" if getattr(product, "bonus", None) else "other_life"
    )


def left_out(study: Study, products: Container[str]) -> Iterator[Caution]:
    """One warning for all the risks of these products, so that the summary stays short."""
    held, found = [name for name in study.products if name in products], list[str]()
    for applies, what in LEFT_OUT:
        if names := [f'"{name}"' for name in held if applies(study.products[name])]:
            *first, last = names if len(names) <= 3 else [*names[:2], f"{len(names) - 2} more products"]
            found.append(what.format(f"{', '.join(first)} and {last}" if first else last))
    if found:
        yield Caution(f"{LEAVES_OUT} {'; '.join(found)}.")
