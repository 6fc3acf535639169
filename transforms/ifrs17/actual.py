"""A period's actual cash flows and coverage units. They follow the lives that were really in force."""

from functools import partial

import polars as pl
from polars import col

from ..engine.formulas import ZERO, at_most, only
from ..engine.lines import Named, total
from ..model import Model
from ..period import expenses
from ..period.amounts import actual_terms
from ..period.cohorts import Cohorts, Span
from ..period.steps import follow, indexed
from .cash_flows import Kinds, first_commission, net_outgo
from .groups import covered, left_out

COSTS = [*expenses.EXPECTED_COSTS, *(f"saved_by_{cause}" for cause in expenses.CAUSES)]
FLOWS = ("actual_premiums", "actual_investment", "service_benefits", "first_commission", "units")


def happened(span: Span, cohorts: Cohorts, members: pl.DataFrame) -> pl.DataFrame:
    """`FLOWS` and `COSTS` by policy. Those that are left out have no group, but they share in the expenses."""
    exposed, exits = indexed(cohorts.exposed, cohorts.exits)

    def on(model: Model, own: pl.DataFrame) -> pl.DataFrame:
        return follow(
            model, own, exits, span.steps, [], partial(_amounts, model), fund_growth=span.growth_in_a_step
        ).sums

    sums = pl.concat(on(model, exposed.filter(unforeseen_=stand_in)) for stand_in, model in span.models.items())
    has_group = covered(span.opening.study) & covered(span.closing.study)
    rows = exposed.select("policy_id", "index_", has_group=has_group).join(sums, on="index_", maintain_order="left")
    # A rounded duration can reach the end of its term before the policy does. The maturity is then not yet paid.
    early = col("policy_id").is_in(cohorts.restated.filter("rounded_")["policy_id"].implode())
    unpaid = (col(name) - col(f"maturity_in_{name}") * early for name in ("actual_investment", "service_benefits"))
    rows = rows.with_columns(unpaid).join(
        members.select("policy_id", "group_id"), "policy_id", "left", maintain_order="left"
    )
    rows = pl.concat(
        [rows.with_columns(pl.when("has_group").then("group_id")), _strays(span, cohorts, members)], how="diagonal"
    )
    return rows.select("group_id", col(*FLOWS, *COSTS).fill_null(0.0))


def _amounts(model: Model, t: Named, product: str) -> dict[str, pl.Expr]:
    kinds, lives, costs = Kinds(model, product), t("lives"), expenses.costs(t)
    actual = actual_terms(t, model.lines(product), {})
    on_deaths = at_most(t("paid_on_deaths"), t("deaths") * kinds.repayable(t))
    maturity = only(t("last"), t("matures") * actual("survival_claims"))
    flows = {
        "actual_premiums": actual("premium"),
        "actual_investment": on_deaths + total(actual, kinds.repayments),
        "service_benefits": net_outgo(actual, kinds.service_lines) - on_deaths,
        "first_commission": lives * first_commission(t),
        "units": lives * kinds.coverage_units(t),
        "maturity_in_actual_investment": maturity if kinds.is_endowment else ZERO,
        "maturity_in_service_benefits": ZERO if kinds.is_endowment else maturity,
    }
    return (dict.fromkeys(flows, ZERO) if product in left_out(model.study) else flows) | {
        name: costs[name] for name in COSTS
    }


def _strays(span: Span, cohorts: Cohorts, members: pl.DataFrame) -> pl.DataFrame:
    """What was paid on the exits that fall in none of a policy's steps, such as a claim that came after its end."""
    products = span.opening.study.products | span.closing.study.products
    endowments = [name for name, product in products.items() if product.type == "endowment"]
    strays = (
        cohorts.exits.filter(col("step").is_null()).drop("product").join(members, "policy_id", maintain_order="left")
    )
    matured = (col("cause") == "maturity") & col("product").is_in(endowments)
    repaid = col("cause").is_in(["surrender", "lapse"]) | matured
    return strays.select("group_id", actual_investment=col("amount") * repaid, service_benefits=col("amount") * ~repaid)


def with_expenses(groups: pl.DataFrame, spent: expenses.Spending) -> pl.DataFrame:
    """Each group's share of the actual expenses, divided between acquisition and service."""
    acquired = spent.ratios["initial"] * col("cost_initial") + spent.ratios["commission"] * col("first_commission")
    service = col("service_benefits") + expenses.paid(spent) - acquired
    return groups.select(
        "group_id", "actual_premiums", "actual_investment", "units", actual_acquisition=acquired, actual_service=service
    )
