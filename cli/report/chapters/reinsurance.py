"""Results before and after reinsurance."""

import polars as pl
from polars import col

from ...words import REINSURED_FIGURES, spoken
from ..document import Chapter, table
from ..views import Views
from .business import BUSINESS

VARIANTS = {"gross": "Gross", "ceded": "Ceded", "net": "Net"}
METHOD = (
    "A treaty cedes a fixed share of each policy. On original terms, the reinsurer takes that share of the premiums, "
    "the benefits and the reserve. For risk premiums, it takes that share of the sum at risk only. Expenses are not "
    "ceded, a shock does not move the reinsurer's rates, and no allowance is made for its default. Profits, values and "
    "capital are net of reinsurance. Reserves, premiums and benefits are gross, unless they are called ceded or net."
)


def chapter(views: Views) -> Chapter | None:
    if (totals := views["reinsurance"]).is_empty():
        return None
    gross, ceded, net = (views.row("reinsurance", variant=variant) for variant in VARIANTS)
    lead = (
        f"Future profits are worth {views.money(gross['npv'])} before reinsurance, and {spoken(net['npv'])} after it. "
        f"The reinsurers hold {spoken(ceded['reserve'])} of the reserves of {spoken(gross['reserve'])}. "
        "Every profit and value in the other chapters is net of reinsurance."
    )
    note = (
        "These are all the rows of the extract, in force and not yet issued. The reinsurers pay the ceded benefits and "
        "commission to the company. Profits are after tax, and before the cost of capital."
    )
    title, headings = "Gross, ceded and net", {"variant": views.currency, **REINSURED_FIGURES}
    exhibits = [
        table(title, "reinsurance", totals.with_columns(col.variant.replace(VARIANTS)), headings, strong=[2], note=note)
    ]
    for figure in ("npv", "reserve"):
        rows = views["reinsurance_by_product"].pivot("variant", index=["product", "in_force"], values=figure)
        rows = rows.filter(col.in_force | (figure == "npv")).sort(col.ceded.abs(), descending=True, maintain_order=True)
        title, headings = f"{REINSURED_FIGURES[figure]} by product", {"product": "Product", "business": "Business"}
        total = rows.select(col(*VARIANTS).sum(), product=pl.lit("Total"))
        rows = rows.with_columns(business=BUSINESS)
        exhibits.append(table(title, "reinsurance_by_product", rows, headings | VARIANTS, total=total))
    return Chapter("Reinsurance", lead, exhibits)
