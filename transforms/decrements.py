"""Rates of leaving when several causes compete."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

Conversion = Literal["deaths_first", "uniform", "dependent"]


def dependent_rates(rates: Sequence[pl.Expr], method: Conversion) -> list[pl.Expr]:
    """The chance of leaving by each cause, from the rates of the causes acting alone.

    `deaths_first` lets each cause act on those whom the earlier ones left. `uniform` spreads each evenly over the
    period in its own table. `dependent` rates need no conversion.
    """
    match method:
        case "deaths_first":
            return [_after(rate, rates[:cause]) for cause, rate in enumerate(rates)]
        case "uniform":
            return [rate * _exposure([*rates[:cause], *rates[cause + 1 :]]) for cause, rate in enumerate(rates)]
        case "dependent":
            return list(rates)


def _after(rate: pl.Expr, earlier: Sequence[pl.Expr]) -> pl.Expr:
    for other in earlier:
        rate = rate * (1 - other)
    return rate


def _exposure(others: Sequence[pl.Expr]) -> pl.Expr:
    """The integral over s from 0 to 1 of the product of (1 - s rate), taken power by power of s."""
    zero, coefficients = pl.lit(0.0), [pl.lit(1.0)]
    for rate in others:
        pairs = zip([*coefficients, zero], [zero, *coefficients], strict=True)
        coefficients = [same - rate * lower for same, lower in pairs]
    return sum((coefficient / (power + 1) for power, coefficient in enumerate(coefficients)), zero)
