"""What pricing refuses for a with-profits contract, and what it says about one."""

from collections.abc import Iterator

from ...schemas.faults import InputError
from ...schemas.notes import Caution
from ..features.bonus.keys import has_bonus, transfer_rate
from ..model import Model

TRANSFERS = (
    "The profits are only the shareholders' transfers, which do not depend on the premium. The fund retains the rest "
    "of the surplus. The accounts show the whole surplus, before any transfer."
)


def has_transfers(model: Model, product: str) -> bool:
    return transfer_rate(model.study.products[product]) is not None


def refuse_transfers(model: Model, product: str, work: str) -> None:
    if has_transfers(model, product):
        raise InputError(
            f'{work} cannot be worked out for "{product}", because it has the key shareholders. Its profits are then '
            "transfers, which follow the bonuses and not the premium or the surplus. To work on the whole surplus, set "
            f'products.{product}.shareholders to "none".'
        )


def refuse_bonus(model: Model, product: str, work: str) -> None:
    """For work that puts another method in the place of the product's reserve."""
    if has_bonus(model.study.products[product]):
        raise InputError(
            f'{work} cannot be worked out for "{product}", because it has a bonus. A with-profits policy keeps the '
            "reserve of its product, on which the cost of bonus is measured."
        )


def transfer_notes(retained: float, noise: float) -> Iterator[str]:
    yield TRANSFERS
    if retained < -noise:
        yield Caution(f"The premium does not pay for the bonuses and transfers: the fund loses {-retained:,.2f}.")
