"""The kinds of contract for which some of the work of pricing has no right answer."""

from typing import Literal

from ...schemas.faults import InputError
from .bonus import refuse_transfers
from .contract import Contract

Kind = Literal["linked", "reinsured", "transfers", "states"]


def unless(contract: Contract, work: str, *kinds: Kind) -> Contract:
    """The contract itself, unless it is of one of these kinds."""
    cannot = f'{work} cannot be worked out for "{contract.product_name}", because'
    if "linked" in kinds and contract.is_linked:
        raise InputError(
            f"{cannot} it is unit-linked and its benefits follow its fund. You can test it, zeroise it, or solve for a "
            "level premium or its management charge."
        )
    if "reinsured" in kinds and contract.is_reinsured:
        raise InputError(
            f"{cannot} it has reinsurance. For the answer before reinsurance, take the key reinsurance out of the "
            "product."
        )
    if "transfers" in kinds:
        refuse_transfers(contract.model, contract.product_name, work)
    if "states" in kinds and (states := contract.states):
        raise InputError(
            f"{cannot} its policies move between the states {', '.join(states[:-1])} and {states[-1]}, and each state "
            "has its own reserve."
        )
    return contract
