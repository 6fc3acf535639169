"""Reserves that bring out given profits: the engine's profit formula, solved for one reserve at a time."""

import numpy as np
import polars as pl
from polars import col

from ...schemas.faults import InputError
from ...schemas.products import Reserve
from ..laws import Floats
from .bonus import refuse_bonus
from .contract import RESERVES, Contract


def zeroised(contract: Contract) -> Contract:
    refuse_bonus(contract.model, contract.product_name, "A zeroised reserve")
    return contract.overriding(*RESERVES).with_product(reserve=Reserve(method="zeroised"))


def _needs(contract: Contract, profits: Floats) -> pl.DataFrame:
    """In each period, `growth` V = `need` + `persistency` V' + `paid_out` max(V', 0), from reserve V to reserve V'."""
    periods = contract.periods.head(len(profits))
    if (periods["tax_rate"] == 1).any():
        raise InputError("No reserves give these profits: tax at 100% leaves none, whatever is held.")
    paid_out = col.lapse_rate * col.surrender_share
    cash_flow = col.cash_flow + paid_out * col.closing_reserve.clip(lower_bound=0)
    need = pl.lit(pl.Series(profits)) / (1 - col.tax_rate) - cash_flow
    return periods.select("year", "persistency", growth=1 + col.earned_rate, need=need, paid_out=paid_out)


def reserves_back_from(contract: Contract, profits: Floats, closing: float) -> Floats:
    reserves = [closing]
    for _, persistency, growth, need, paid_out in _needs(contract, profits).reverse().iter_rows():
        reserves.append((need + persistency * reserves[-1] + paid_out * max(reserves[-1], 0)) / growth)
    return np.array(reserves[::-1])


def reserves_on_from(contract: Contract, profits: Floats, opening: float) -> Floats:
    reserves = [opening]
    for year, persistency, growth, need, paid_out in _needs(contract, profits).iter_rows():
        left = reserves[-1] * growth - need
        sharing = persistency + paid_out * (left > 0)
        if sharing < 1e-15 and abs(left) > contract.noise:
            raise InputError(
                f"No reserve meets the target of year {year}: no policy stays in force to hold one."
                " Solve for the opening reserve, or leave the last target out."
            )
        reserves.append(left / sharing if sharing >= 1e-15 else 0.0)
    return np.array(reserves)
