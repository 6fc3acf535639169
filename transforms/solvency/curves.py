"""The risk-free curve, and the two curves of the interest stress."""

from collections import ChainMap
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import polars as pl

from ...schemas.rate_sources import CurveSource
from ...schemas.solvency import Solvency
from ..engine.resolved_study import CURVES
from ..model import Model
from ..smith_wilson import YEARS

# Articles 166 and 167 give these percentages for years 1 to 20, and for 90 years and later.
STRESSED_YEARS = [*range(1, 21), 90]
UP = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
DOWN = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]
LEAST_RISE = 0.01


def stressed_spots(spot: np.ndarray) -> dict[str, np.ndarray]:
    """From the spot rates at each of `YEARS`."""
    up, down = (np.interp(YEARS, STRESSED_YEARS, table) / 100 for table in (UP, DOWN))
    return {"up": spot + np.maximum(LEAST_RISE, up * abs(spot)), "down": spot - down * spot.clip(0)}


def yearly_discount(model: Model, curve: float | str, years: int) -> np.ndarray:
    """Discount factors for years 1 to `years`."""
    return model.discount(curve, 0.0, years * model.steps_per_year)[:: model.steps_per_year][1:]


def spot_rates(model: Model, keys: Solvency) -> pl.DataFrame:
    """`spot`, `up` and `down` for each `year`. The study's own stressed curves replace those of the articles."""
    stated = {key: yearly_discount(model, own, len(YEARS)) ** (-1 / YEARS) - 1 for key, own in keys.curves().items()}
    stressed = {way: stated.get(f"curve_{way}", own) for way, own in stressed_spots(stated["curve"]).items()}
    return pl.DataFrame({"year": YEARS.astype(np.int32), "spot": stated["curve"], **stressed})


def with_stressed_curves(model: Model, keys: Solvency) -> tuple[Model, dict[str, float | str]]:
    """The model with both stressed curves, and the rate or curve's name of `interest_up` and `interest_down`."""
    spots, names = spot_rates(model, keys), {way: f"\0{way}" for way in ("up", "down")}  # no study has these names
    frames = {CURVES + name: spots.select(maturity=pl.Series(YEARS), spot=way) for way, name in names.items()}
    sources = model.study.curves | {name: CurveSource(file=Path(way)) for way, name in names.items()}
    study = model.study.model_copy(update={"curves": sources})
    curves = {f"interest_{way}": keys.curves().get(f"curve_{way}", name) for way, name in names.items()}
    return replace(model, study=study, frames=ChainMap(frames, cast(Any, model.frames))), curves
