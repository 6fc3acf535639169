"""A made-up book of policies, priced to earn sensible margins."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl
from polars import col

from ...schemas.policies import POLICY_COLUMNS
from ...transforms.engine.lines import present_value_signs
from ...transforms.model import Model
from ...transforms.valuation import present_values

# Each product has a number of model points, entry ages, terms, a typical sum assured and a premium loading.
Products = Mapping[str, tuple[int, tuple[int, int], Sequence[int | None], int, float]]


def draw_policies(
    random: np.random.Generator, products: Products, prefix: str, months: tuple[int, int], share: float
) -> pl.DataFrame:
    """Draw a `share` of the usual number of model points, with durations within `months` and no premium yet."""
    parts = []
    for product, (usual, (youngest, eldest), terms, typical, _) in products.items():
        size, single = round(usual * share), product == "annuity"
        term = pl.Series(random.choice(np.array(terms), size).tolist(), dtype=pl.Int64)
        oldest = np.minimum(months[1], 12 * term.fill_null(100).to_numpy() - 1)
        drawn = {
            "product": product,
            "sex": random.choice(["M", "F"], size),
            "entry_age": random.integers(youngest, eldest, size, endpoint=True),
            "duration_months": months[0] + ((oldest + 1 - months[0]) * random.random(size) ** 1.2).astype(int),
            "term_years": term,
            "premium_term_years": 1 if single else 20 if product == "whole_life" else None,
            "sum_assured": (typical * random.lognormal(0, 0.4, size)).round(-2),
            "annual_premium": 0.0,
            "premium_frequency": 1 if single else 12,
            "count": random.integers(20, 120, size) // (5 if single else 1),
            "mortality_loading": 1.0,
            "deferred_years": 0,
            "channel": random.choice(["broker", "bank"], size, p=[0.6, 0.4]),
        }
        parts.append(pl.DataFrame(drawn, schema_overrides={k: POLICY_COLUMNS[k] for k in drawn if k != "channel"}))
    book = pl.concat(parts)
    return book.select(policy_id=prefix + pl.int_range(1, pl.len() + 1).cast(pl.String).str.zfill(4)).hstack(book)


def draw_linked(random: np.random.Generator, savings: pl.DataFrame) -> pl.DataFrame:
    """Linked plans for some lives like those of these savings policies. Each has saved most of its premiums so far."""
    like = savings.gather_every(4)
    premium = 12 * (col("sum_assured") / col("term_years") / 12).round()
    paid = col("annual_premium") * col("duration_months").clip(lower_bound=0) / 12
    saved = pl.Series(random.uniform(0.85, 1.15, like.height)) * (col("duration_months") / 12).clip(1) ** 0.1 * 0.8
    return like.with_columns(col("policy_id") + "L", product=pl.lit("linked"), annual_premium=premium).with_columns(
        sum_assured=0.0,
        fund_value=(paid * saved).round(2),
        maturity_guarantee=col("annual_premium") * col("term_years"),
    )


def priced(costing: Model, products: Products, policies: pl.DataFrame, random: np.random.Generator) -> pl.DataFrame:
    """Set each premium to meet the policy's costs, then add its product's loading and some random scatter."""
    both = pl.concat(policies.with_columns(annual_premium=premium) for premium in (0.0, 1.0))
    balance = pl.sum_horizontal(sign * col(name) for name, sign in present_value_signs(costing.lines()).items())
    free, unit = present_values(costing, both).select(npv=balance).iter_slices(policies.height)
    loading = policies["product"].replace_strict({product: own[-1] for product, own in products.items()})
    scatter = 1 + 0.4 * random.standard_normal(policies.height)
    break_even = -free["npv"] / (unit["npv"] - free["npv"])
    return policies.with_columns(annual_premium=(break_even * (1 + loading * scatter)).round(2))
