"""Premiums paid continuously, under a law of mortality or a life table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import Field, TypeAdapter

from ...schemas.contract import one_or_more
from ...schemas.faults import InputError
from ...schemas.laws import LawSource
from ...schemas.rate_sources import TableSource
from ...schemas.rates import OLDEST_AGE
from ...schemas.section import Amount, Number
from ...transforms.pricing import continuous
from ...transforms.pricing.lifetimes import Fractional, LawOfMortality, Mortality, TableOfMortality
from ..reading import read_table
from .arguments import checked, pass_on


@checked
def continuous_premiums(
    mortality: Any,
    *,
    age: Annotated[ArrayLike, one_or_more(Annotated[Amount, Field(le=OLDEST_AGE)])],
    benefit: Amount = 1,
    force_of_interest: Annotated[ArrayLike, one_or_more(Amount)] = 0,
    fractional: Fractional = "udd",
    loss_probability: Annotated[Number, Field(gt=0, lt=1)] | None = None,
) -> pl.DataFrame:
    """Return the yearly rate of premium, paid continuously, for the amount `benefit` at the moment of death.

    `age` and `force_of_interest` are each one number or a list, and the result has a row for each pair. `mortality` is
    a table's file, a frame of `age` and `q`, or a dictionary with the keys of a study's table, such as `law`, `file` or
    `soa`. `fractional` says how a table's deaths are spread within each year. If you give `loss_probability`, the
    result also has the premium at which the insurer makes a loss with that probability.
    """
    lives = _mortality(mortality, fractional)
    ages, forces = (np.atleast_1d(given).astype(np.float64).tolist() for given in (age, force_of_interest))
    for outside in (age for age in ages if not lives.first_age <= age < lives.limiting_age):
        span = f"from {lives.first_age} to under {lives.limiting_age:g}"
        raise InputError(f"age: nobody is aged {outside:g} under this mortality, which runs {span}.")
    return continuous.continuous_premiums(lives, ages, forces, benefit, loss_probability)


def _mortality(source: Any, fractional: Fractional) -> Mortality:
    if isinstance(source, Mapping) and "law" in source:
        return LawOfMortality(TypeAdapter(LawSource).validate_python(source))
    if isinstance(source, str | Path | Mapping):
        table = read_table(TableSource.model_validate(str(source) if isinstance(source, Path) else source))
        pass_on(table.notes)
        source = table.rates
    if not isinstance(source, pl.DataFrame) or not {"age", "q"} <= set(source.columns):
        raise InputError("mortality: must be a law, a mortality table's file, or a polars frame of age and q.")
    if "duration" in source.columns and source["duration"].is_not_null().any():
        raise InputError("mortality: continuous premiums need ultimate rates alone, and this is a select table.")
    rates = source.select(pl.col("age", "q").cast(pl.Float64, strict=False)).sort("age")
    ages, q = rates["age"].to_numpy(), rates["q"].to_numpy()
    if not (len(ages) and np.array_equal(ages, np.floor(ages[0]).clip(0) + np.arange(len(ages)))):
        raise InputError("mortality: the table needs one rate for each whole age, with no gaps.")
    for age in ages[~((q >= 0) & (q <= 1))]:
        raise InputError(f"mortality: the rate at age {age:g} must be between 0 and 1.")
    if not (q == 1).any():
        raise InputError(f"mortality: the last rate, at age {ages[-1]:g}, is below 1; close = true makes it 1.")
    return TableOfMortality(int(ages[0]), q[: np.argmax(q == 1) + 1], fractional)
