"""A step's cash flows in the four kinds that IFRS 17 tells apart, and its coverage units."""

from typing import NamedTuple

import polars as pl

from ..engine.formulas import ZERO, at_most, either, only, staying
from ..engine.lines import INCOME, OUTGO, PREMIUM, SURRENDERS, SURVIVALS, Lines, Named, total
from ..model import Model


class Kinds(NamedTuple):
    """How one product's cash flows divide into premiums, acquisition, investment components and service."""

    model: Model
    product: str

    @property
    def is_endowment(self) -> bool:
        return self.model.study.products[self.product].type == "endowment"

    @property
    def repayments(self) -> Lines:
        """The lines that are investment components in full."""
        return [SURRENDERS, SURVIVALS] if self.is_endowment else [SURRENDERS]

    @property
    def service_lines(self) -> Lines:
        """Their amounts are to be taken from `service_terms`."""
        others = [line.term for line in (PREMIUM, *self.repayments)]
        return [line for line in self.model.lines(self.product) if line.term not in others]

    def repayable(self, t: Named) -> pl.Expr:
        """What the policy would have been paid in any case. That much of a death claim is an investment component."""
        surrender_value = staying(t("surrender_value"))
        return either(t("final"), t("sum_assured"), surrender_value) if self.is_endowment else surrender_value

    def service_terms(self, t: Named) -> tuple[Named, pl.Expr]:
        """The terms without acquisition costs and investment components, and the expected investment components."""
        repaid = at_most(t("death_benefit"), self.repayable(t))
        service = {
            "opening_expenses": t("regular_expenses"),
            "issue_expenses": ZERO,
            "commission": only(t("year") > 0, t("commission")),
            "death_claims": t("death_rate") * (t("death_benefit") - repaid),
        }
        return replacing(t, **service), t("death_rate") * repaid + total(t, self.repayments)

    def coverage_units(self, t: Named) -> pl.Expr:
        if self.model.study.products[self.product].type == "credit_life":
            return t("death_benefit")
        return only(t("year") >= t("deferred_years"), t("sum_assured"))


def replacing(t: Named, **terms: pl.Expr) -> Named:
    return lambda name: terms[name] if name in terms else t(name)


def net_outgo(t: Named, lines: Lines) -> pl.Expr:
    """Outgo less income, whenever in the step they fall."""
    outgo, income = (total(t, (line for line in lines if line.sign == sign)) for sign in (OUTGO, INCOME))
    return outgo - income


def first_commission(t: Named) -> pl.Expr:
    return only(t("year") == 0, t("commission"))


def acquisition(t: Named) -> pl.Expr:
    return t("initial_expenses") + first_commission(t)
