"""The bonuses of with-profits policies, and how their surplus is shared."""

import polars as pl
from polars import col

from ...words import number, spoken
from ..document import Chapter, table
from ..views import Views
from .business import BUSINESS

SOURCE = "with_profits_results"
HELD = {"policies": "Policies", "sum_assured": "Sum assured", "attached_bonus": "Attached bonus", "reserve": "Reserves"}
VALUES = {
    "pv_cost_of_bonus": "Cost of future bonuses",
    "pv_surplus": "Surplus after bonuses and tax",
    "npv": "To shareholders",
    "pv_retained": "Retained in the fund",
}
METHOD = (
    "Bonuses are added at the assumed rates, which do not follow investment returns. Each reserve allows for the bonus "
    "that is attached by then, so a shock to bonuses also moves later reserves and surrender values. Where a product "
    "gives the shareholders a share, their profit is only the transfer on the cost of bonus, and the fund retains or "
    "bears the rest. No value is put on the estate or on the cost of guarantees, and no reserve is held for transfers."
)
TERMS = {
    "Attached bonus": "The reversionary bonuses that have been added to a policy so far. They cannot be taken away.",
    "Cost of bonus": "The value of the bonuses that are added, on the reserve's basis, plus the terminal bonuses paid.",
    "Retained": "The surplus that stays in the with-profits fund after bonuses, tax and transfers. It is not part of "
    "the embedded value.",
    "Terminal bonus": "A bonus that is added only when a claim or a maturity is paid.",
    "Transfer": "What the shareholders receive from the with-profits fund, in proportion to the cost of bonus.",
}


def chapter(views: Views) -> Chapter | None:
    if (rows := views[SOURCE]).is_empty():
        return None
    in_force, rows = rows.filter("in_force"), rows.with_columns(business=BUSINESS)
    held = in_force.select(col(*HELD).sum(), product=pl.lit("Total"))
    total = rows.select(col(*VALUES).sum(), product=pl.lit("Total"), business=pl.lit(""))
    cost, _, to_shareholders, retained = total[:, list(VALUES)].row(0)
    lead = f"Future bonuses cost {views.money(cost)}. The shareholders' profits are worth {spoken(to_shareholders)}."
    if round(retained):
        lead += f" The fund {'retains' if retained > 0 else 'has to meet a shortfall of'} {spoken(abs(retained))}."
    note = "Only the amount to shareholders is in the value of the company. It is before the cost of capital."
    product, business = {"product": "Product"}, {"business": "Business"}
    exhibits = [
        table("Bonuses of the policies in force", SOURCE, in_force, product | HELD, {"policies": number}, total=held),
        table(
            "Present values of bonuses and surplus", SOURCE, rows, product | business | VALUES, total=total, note=note
        ),
    ]
    return Chapter("With-profits business", lead, exhibits)
