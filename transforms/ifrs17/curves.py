"""The curves that groups have locked in. Each keeps the date on which it was locked in as its origin."""

import datetime as dt

import numpy as np
import polars as pl

from ..dates import month_boundary
from ..interest import curve_discount
from ..model import Model
from ..mortality import AGES

CURVES = pl.Schema(
    {
        "group_id": pl.String,
        "locked_on": pl.Date,
        "interpolation": pl.String,
        "maturity": pl.Float64,
        "spot": pl.Float64,
    }
)


def locked_in(model: Model, rate: float | str, date: dt.date, group_id: str | None = None) -> pl.DataFrame:
    """A rate or a named curve, as rows of `CURVES`. Without a `group_id`, it is for the groups that have no other."""
    is_named = isinstance(rate, str)
    points = model.curve(rate) if is_named else pl.DataFrame({"maturity": 1.0, "spot": rate})
    interpolation = model.study.curves[rate].interpolation if is_named else "log_linear"
    keys = {"group_id": pl.lit(group_id), "locked_on": pl.lit(date), "interpolation": pl.lit(interpolation)}
    return points.with_columns(**keys).select(CURVES.names()).cast(CURVES)


def with_new_groups(curves: pl.DataFrame, groups: pl.Series) -> pl.DataFrame:
    """The curves to store. A group that has none yet takes the one with no `group_id`."""
    new = groups.to_frame().join(curves, on="group_id", how="anti")
    locked = new.join(curves.filter(pl.col("group_id").is_null()).drop("group_id"), how="cross")
    return pl.concat([curves.drop_nulls("group_id"), locked]).sort("group_id", "maturity")


class LockedIn:
    """`discount` has a row for each distinct curve, and a column for each step from the model's valuation date."""

    def __init__(self, curves: pl.DataFrame, model: Model, steps: int = 0) -> None:
        """It reaches `steps` beyond the longest policy, for those that are issued after that date."""
        groups = curves.sort("maturity").group_by("group_id", "locked_on", "interpolation").agg("maturity", "spot")
        distinct, numbers = dict[tuple, int](), dict[str | None, int]()
        for group, date, interpolation, maturity, spot in groups.sort("group_id").rows():
            numbers[group] = distinct.setdefault((date, interpolation, tuple(maturity), tuple(spot)), len(distinct))
        self.steps_per_year = model.steps_per_year
        self._others, self._numbers = numbers.pop(None), numbers
        months, today = 12 // model.steps_per_year, month_boundary(model.study.valuation.date)

        def from_today(date: dt.date, interpolation: str, maturity: tuple, spot: tuple) -> np.ndarray:
            age, curve = today - month_boundary(date), pl.DataFrame({"maturity": maturity, "spot": spot})
            discount = curve_discount(curve, interpolation, 0.0, age + 12 * AGES + steps * months, 12)
            return discount[age::months] / discount[age]

        self.discount = np.array([from_today(*curve) for curve in distinct])

    def numbers(self, groups: pl.Series) -> np.ndarray:
        """Each group's row of `discount`."""
        return groups.replace_strict(self._numbers, default=self._others, return_dtype=pl.Int64).to_numpy()
