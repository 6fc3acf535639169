"""The lives that a policy insures. A column of the second life has the name of the first's, after `second_`."""

from typing import NamedTuple

import numpy as np
import polars as pl

from ....schemas.products import Product
from ...engine.rates import Rates
from .keys import lives_insured

SECOND = "second_"
HAS_SECOND_LIFE = pl.col("second_entry_age").is_not_null()
# How the dotted keys of a life's own rates end. Any other assumption belongs to the policy as a whole.
KEYS_OF_A_LIFE = (
    ".mortality",
    ".mortality_factor",
    ".scale",
    ".inception",
    ".inception_factor",
    ".rates",
    ".rates_factor",
)


def as_second_life(policies: pl.DataFrame) -> pl.DataFrame:
    """The policies with the second life's values in the first life's columns. A single life stays as it is."""
    return policies.with_columns(
        pl.when(HAS_SECOND_LIFE).then(pl.col(SECOND + name).cast(kind, strict=False)).otherwise(name).alias(name)
        for name, kind in policies.schema.items()
        if SECOND + name in policies
    )


class Life(NamedTuple):
    """`insured` has a row for each cell, and is false where the policy has no such life."""

    rates: Rates
    insured: np.ndarray


def lives_of(rates: Rates, product: Product) -> list[Life]:
    """The rates of each life, for the same cells."""
    first = Life(rates, np.ones((rates.cells.height, 1), bool))
    if not lives_insured(product):
        return [first]
    return [first, Life(rates.of(as_second_life(rates.cells)), rates.cells.select(HAS_SECOND_LIFE).to_numpy())]
