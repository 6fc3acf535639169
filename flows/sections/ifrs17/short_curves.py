"""A curve's last forward rate continues beyond its end. That is no basis for a liability if the curve is short."""

from collections.abc import Iterator
from math import ceil

import polars as pl

from ....schemas.notes import Caution
from ....schemas.rates import OLDEST_AGE
from ....transforms.ifrs17.groups import covered
from ....transforms.model import Model
from ....transforms.period.cohorts import Span, in_force_or_matured
from ....warehouse.stage import Stage
from ...study.loader import study_error

LEAST_YEARS = 20


def too_short(model: Model, name: str, years: float) -> str | None:
    """Why a curve cannot discount cash flows that run for so many years from its date, if it cannot."""
    last = model.curve(name)["maturity"][-1]
    if last == 0 or last >= min(years, LEAST_YEARS):  # a curve that ends at 0 is one flat rate
        return None
    return (
        f"is too short: it ends at {last:g} years, and cash flows run for {years:.3g}. Give it rates up to "
        f"{min(years, LEAST_YEARS):.3g} years or more, or set extrapolate in [curves.{name}]"
    )


def check_length(closing: Model, stage: Stage, source: Model, discount: float | str, key: str) -> Iterator[str]:
    """Refuse a curve that is too short, and warn of a longer one that still ends before the cash flows do.

    `discount` is in the study of `source`. That is the closing one, or the opening one for the new policies.
    """
    if isinstance(discount, str) and 0 < (last := source.curve(discount)["maturity"][-1]) < OLDEST_AGE:
        parts = (part.filter(covered(closing.study)).collect() for part in stage.scan_inputs("portfolio"))
        periods = max(in_force_or_matured(closing, part).select(pl.max("periods_")).item() or 0 for part in parts)
        years = periods and (periods + Span(source, closing).steps) / closing.steps_per_year
        if reason := too_short(source, discount, years):
            raise study_error(closing.study.valuation.name, [(key, discount, reason)])
        if years > last and source is closing:
            [before, after] = source.discount(discount, 0.0, (ceil(last) + 1) * source.steps_per_year)[
                -1 - source.steps_per_year :: source.steps_per_year
            ]
            yield Caution(
                f'The curve "{discount}" ends at {last:g} years, but IFRS 17 cash flows run for {years:.3g}. They were '
                f"discounted at its last forward rate, {before / after - 1:.2%}. Give it more rates, or set "
                "extrapolate."
            )
