"""Discounting, by step."""

from typing import Literal

import numpy as np
import polars as pl

ClaimsPaid = Literal["end", "start", "moment"]


def flat_discount(rate: float, steps: int, steps_per_year: int) -> np.ndarray:
    """Discount factors for steps 0 to `steps`."""
    return (1 + rate) ** (-np.arange(steps + 1) / steps_per_year)


def curve_discount(
    curve: pl.DataFrame, interpolation: str, shift: float, steps: int, steps_per_year: int
) -> np.ndarray:
    """Discount factors for steps 0 to `steps`, with every spot rate moved by `shift`."""
    maturity, spot = curve["maturity"].to_numpy(), curve["spot"].to_numpy() + shift
    time = np.arange(steps + 1) / steps_per_year
    if interpolation == "step":
        latest = np.searchsorted(maturity, np.floor(time), side="right") - 1
        return (1 + spot[latest.clip(0)]) ** -time
    if maturity[-1] == 0:
        return flat_discount(spot[-1], steps, steps_per_year)
    known = np.append(0, maturity[maturity > 0])
    force = known * np.append(0, np.log1p(spot[maturity > 0]))
    last_forward = (force[-1] - force[-2]) / (known[-1] - known[-2])
    return np.exp(-np.interp(time, known, force) - last_forward * (time - known[-1]).clip(0))


def step_rates(discount: np.ndarray) -> np.ndarray:
    return discount[..., :-1] / discount[..., 1:] - 1


def claim_accumulation(rate: np.ndarray, claims_paid: ClaimsPaid) -> np.ndarray:
    """What a death claim of 1 is worth at the end of its period."""
    if claims_paid == "moment":
        return np.divide(rate, np.log1p(rate), out=np.ones_like(rate), where=rate != 0)
    return 1 + rate if claims_paid == "start" else np.ones_like(rate)
