"""The limits of a study's rates and factors: beyond the first they are doubtful, and beyond the second refused."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import polars as pl

from ...schemas.basis import Assumptions
from ...schemas.faults import Problem
from ...schemas.keyed import entries_of, numbers_in
from ...schemas.notes import Caution
from ...schemas.section import Keys
from ...schemas.study import Study
from ...transforms.engine.resolved_study import CURVES
from ...transforms.features import curve_keys


class Limits(NamedTuple):
    doubtful: float
    refused: float = float("inf")


FACTOR, YEARLY_RATE, SHIFT = Limits(5, 20), Limits(0.3), Limits(0.1)
# A figure above its limits was most likely typed as a percentage.
# Each entry is the end of a key's name.
LIMITS = {
    **dict.fromkeys(("mortality_factor", "lapse_factor", "expenses.factor"), FACTOR),
    **dict.fromkeys(("expense_factor", "commission_factor", "rates_factor"), FACTOR),
    **dict.fromkeys(("inception_factor", "recovery_factor"), FACTOR),
    "inception": Limits(0.2),
    **dict.fromkeys(("interest", "reserve_interest", "risk_discount", "expenses.inflation"), YEARLY_RATE),
    **dict.fromkeys(("interest_shift", "risk_discount_shift", "inflation_shift", "improvement.scale"), SHIFT),
    **dict.fromkeys(("scenarios.curve", "ifrs17.discount", "extrapolate.ufr", "risk_margin.cost"), YEARLY_RATE),
    **dict.fromkeys(("solvency.curve", "solvency.curve_up", "solvency.curve_down"), YEARLY_RATE),
    "equity_volatility": Limits(0.7),
    "rate_volatility": Limits(0.05, 0.3),
    "mean_reversion": Limits(2),
    "commission": Limits(1.8, 4.9),
    **dict.fromkeys(("escalation", "loan_rate", "earned", "salary.growth", "capital.of_reserve"), YEARLY_RATE),
    **dict.fromkeys(("tax", "sales.growth"), Limits(0.7)),
    **dict.fromkeys(("zillmer", "capital.of_sum_at_risk"), Limits(0.1)),
    **dict.fromkeys(("expenses.of_premium", "expenses_of_premium"), Limits(0.99, 4.9)),
    "expenses.initial_of_premium": Limits(3, 9.9),
    **dict.fromkeys(("fund_factor", "cost_of_insurance.factor", "dynamic_lapse.min", "death_multiple"), FACTOR),
    **dict.fromkeys(("management_charge", "bid_offer_spread"), Limits(0.1)),
    "fund_growth": YEARLY_RATE,
    **{"bonus": Limits(0.15, 0.99), "terminal_bonus": Limits(0.99, 4.9), "bonus_shift": SHIFT},
    "allocation": Limits(1.5, 4.9),
    "dynamic_lapse.max": Limits(10, 49),
}
AMOUNTS = ".period.expenses"  # its commission is money that was spent, not a rate


def percentages(study: Study) -> Iterator[Problem]:
    for key, figure, limits in _figures(study):
        if figure > limits.refused:
            yield key, f"{figure:g}", f"means {100 * figure:,.0f}%; write {figure:g}% as {figure / 100:g}"


def doubtful_rates(keys: Keys) -> Iterator[Caution]:
    """In a study, or in a contract of yearly amounts."""
    for key, figure, limits in _figures(keys):
        if abs(figure) > limits.doubtful:
            yield Caution(
                f"{key} has {figure:g}, which means {100 * figure:,.0f}%. "
                f"If you meant {figure:g}%, write {figure / 100:g}."
            )


def _figures(section: Any, within: str = "") -> Iterator[tuple[str, float, Limits]]:
    """The largest figure of each key that has limits, at any depth."""
    for name, value in section.items() if isinstance(section, dict) else section:
        key = f"{within}.{name}"
        limits = next((limits for ending, limits in LIMITS.items() if key.endswith(f".{ending}")), None)
        if limits and (figures := numbers_in(_as_floats(value))):
            yield key[1:], max(figures, key=abs), limits
        elif isinstance(value, dict | Keys) and name not in ("defaults", "values") and key != AMOUNTS:
            yield from _figures(value, key)


def _as_floats(value: Any) -> Any:
    """The keys of a product's type are kept as they were typed."""
    return [*map(_as_floats, value)] if isinstance(value, list) else float(value) if type(value) is int else value


def impossible_rates(study: Study, frames: Mapping[str, pl.DataFrame]) -> Iterator[Problem]:
    """Rates that a shift takes to -100% or below, where nothing can be discounted."""

    def lowest(rate: Any) -> float:
        curves = [frames.get(CURVES + name) for name in entries_of(rate) if isinstance(name, str)]
        spots = [spot for curve in curves if curve is not None for spot in curve["spot"]]
        return min([*numbers_in(rate), *spots], default=0.0)

    valuation = study.valuation
    rates = [("valuation.risk_discount", lowest(valuation.risk_discount) + valuation.risk_discount_shift)]
    for name, basis in study.bases.items():
        each: list[Assumptions] = [basis.for_product(product) for product in study.products] or [basis]
        for key in curve_keys():
            shifted = (lowest(getattr(own, key)) + own.interest_shift for own in each if hasattr(own, key))
            rates += [(f"bases.{name}.{key}", min(shifted, default=0.0))]
        rates += [(f"bases.{name}.expenses.inflation", min(lowest(own.expenses.inflation) for own in each))]
    for key, rate in rates:
        if rate <= -1 + 1e-9:
            yield key, None, f"comes to {rate:.1%} with its shift, and a rate must be above -100%"
