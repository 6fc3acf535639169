"""Smith-Wilson extrapolation: a curve through the liquid spot rates, whose forward rate tends to an ultimate one."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ..schemas.rate_sources import Extrapolation

YEARS = np.arange(1.0, 151.0)
ALPHAS = "smith_wilson."  # a run keeps each fitted curve's alpha under this prefix, followed by the curve's name
MILLION, LEAST_ALPHA = 1_000_000, 50_000  # alpha is sought in millionths, up to 1
GREATEST_GAP = 0.0001


class NoFit(ValueError):
    """The message says why, in words that follow the name of the key."""


class Fit(NamedTuple):
    alpha: float
    weights: np.ndarray  # EIOPA's Qb
    curve: pl.DataFrame  # `maturity` and `spot`, for each of `YEARS`


def extrapolated(curve: pl.DataFrame, keys: Extrapolation) -> Fit:
    liquid = curve.filter(pl.col("maturity").is_between(0, keys.last_liquid, "right"))
    if liquid.is_empty():
        raise NoFit(f"finds no rate to fit, because the curve has no maturity above 0 and up to {keys.last_liquid:g}")
    if (last := curve["maturity"][-1]) < keys.last_liquid:
        raise NoFit(f"needs rates up to last_liquid, which is {keys.last_liquid:g}, but the curve ends at {last:g}")
    maturities = liquid["maturity"].to_numpy()
    excess = ((1 + keys.ufr) / (1 + liquid["spot"].to_numpy())) ** maturities - 1
    convergence = max(40, 60 - keys.last_liquid) if keys.convergence is None else keys.convergence
    alpha = keys.alpha or _least_alpha(maturities, excess, keys.last_liquid + convergence)
    weights = _weights(alpha, maturities, excess)
    multiple = 1 + _heart(alpha, YEARS, maturities) @ weights
    if (failed := YEARS[~(multiple > 0)]).size:
        raise NoFit(f"gives a discount factor that is not above 0 at {failed[0]:g} years; check ufr, or raise alpha")
    return Fit(alpha, weights, pl.DataFrame({"maturity": YEARS, "spot": (1 + keys.ufr) * multiple ** (-1 / YEARS) - 1}))


def _heart(alpha: float, times: np.ndarray, maturities: np.ndarray) -> np.ndarray:
    """The Wilson function without its discounting, which EIOPA calls H."""
    least, most = alpha * np.minimum.outer(times, maturities), alpha * np.maximum.outer(times, maturities)
    return least - np.exp(-most) * np.sinh(least)


def _weights(alpha: float, maturities: np.ndarray, excess: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(_heart(alpha, maturities, maturities), excess)
    except np.linalg.LinAlgError:
        raise NoFit("cannot be fitted, because alpha is too small or two maturities are too close") from None


def _least_alpha(maturities: np.ndarray, excess: np.ndarray, convergence_point: float) -> float:
    """The gap need not fall steadily, so the search goes upwards, in steps that become finer."""

    def converges(millionths: int) -> bool:
        weights = _weights(alpha := millionths / MILLION, maturities, excess)
        bend = np.sinh(alpha * maturities) @ weights * np.exp(-alpha * convergence_point)
        return alpha * abs(bend) <= GREATEST_GAP * abs(bend - 1 - alpha * maturities @ weights)

    low, high = LEAST_ALPHA, MILLION
    for step in (1000, 100, 10, 1):
        if (high := next(filter(converges, range(low, high + 1, step)), 0)) == 0:
            raise NoFit("finds no alpha up to 1 with which the forward rate reaches ufr in time; raise convergence")
        low = max(low, high - step)
    return high / MILLION
