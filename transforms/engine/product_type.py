"""What the engine asks of a product type."""

from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from ...schemas.products import Product
from ...schemas.section import Keys
from .formulas import ONE, ZERO
from .terms import Terms

Rule = tuple[pl.Expr, str, str | pl.Expr]  # true for an invalid policy, with the column to blame and the reason


@dataclass(frozen=True)
class Benefits:
    """A period's amounts per unit of sum assured, and the conditions that go with them."""

    death: pl.Expr = ZERO
    survival: pl.Expr = ZERO
    in_advance: pl.Expr = ZERO
    matures: pl.Expr = ZERO
    may_lapse: pl.Expr = ONE
    premium_scale: pl.Expr = ONE
    guaranteed: pl.Expr = ZERO  # whether an annuity's payment is within its guarantee


class ProductType(Keys):
    needs_term: ClassVar[bool] = True
    may_have_term: ClassVar[bool] = True

    @classmethod
    def known_keys(cls) -> list[str]:
        return [*cls.model_fields, *Product.model_fields]

    @property
    def needs_reserve_rate(self) -> bool:
        return False

    @property
    def survival_benefits_per_year(self) -> int:
        """The most that are paid in a year. They fall at equal intervals."""
        return 1

    def benefits(self, t: Terms, steps_per_year: int, reserve_rate: float) -> Benefits:
        raise NotImplementedError

    def premium_free(self) -> pl.Expr:
        """True for a policy whose blank premium can only mean that it has none."""
        return pl.lit(False)

    def rules(self) -> list[Rule]:
        return [(pl.col("deferred_years") > 0, "deferred_years", "applies only to an annuity")]
