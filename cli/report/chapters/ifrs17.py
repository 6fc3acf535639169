"""IFRS 17: the balances, the statement of paragraph 80, and the reconciliations of paragraphs 100 and 101."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl
from polars import col

from ...words import counted, day, discounted, number, percent, spoken
from .. import charts
from ..comparison import Line, compared, line
from ..document import Chapter, Chart, ChartData, Table, cell_text, table
from ..views import Views

COMPONENTS = {
    "present_value": "Present value of future cash flows",
    "risk_adjustment": "Risk adjustment",
    "csm": "Contractual service margin",
}
COVERAGE = {
    "remaining_coverage": "Remaining coverage, without the loss component",
    "loss_component": "Loss component",
    "incurred_claims": "Incurred claims",
}
# The rows of paragraphs 100 and 101, in the standard's order. Each table has those that its view has.
SERVICE = {
    "revenue": "Insurance revenue",
    "incurred": "Incurred claims and other expenses",
    "amortisation": "Amortisation of acquisition cash flows",
    "losses": "Losses on onerous contracts, and reversals",
    "new_contracts": "Contracts first recognised in the period",
    "estimates": "Changes in estimates",
    "csm_release": "Margin recognised for services provided",
    "risk_release": "Risk adjustment for risk expired",
    "experience": "Experience adjustments",
}
CASH = {
    "premiums": "Premiums received",
    "acquisition": "Insurance acquisition cash flows",
    "claims_and_expenses": "Claims and other expenses paid",
}
ROWS = {
    "Opening balance": ["opening"],
    **{label: [source] for source, label in SERVICE.items()},
    "Insurance service result": [*SERVICE],
    "Insurance finance expenses": ["finance"],
    "Total changes in profit or loss": [*SERVICE, "finance"],
    "Investment components": ["investment_components"],
    **{label: [source] for source, label in CASH.items()},
    "Total cash flows": [*CASH],
    "Unexplained": ["unexplained"],
    "Closing balance": ["closing"],
}
SUBHEADINGS = {  # by the source that each stands above
    "incurred": "Insurance service expenses",
    "new_contracts": "Changes that relate to future service",
    "csm_release": "Changes that relate to current service",
    "premiums": "Cash flows",
}
SIGNS = "An increase in the liability is positive, so a profit is negative."
TERMS = {
    "Contractual service margin (CSM)": "The profit of a group of contracts that is not yet earned.",
    "Coverage units": "The amount of cover in a period. The CSM is earned in proportion to these units.",
    "Group of contracts": "Policies of one portfolio and one year of issue, either onerous at issue or not.",
    "Investment component": "What a policy would be repaid in any case. It is neither revenue nor an expense.",
    "Locked-in curve": "The discount rates at the start of the period in which a group first appeared.",
    "Loss component": "The part of the liability of an onerous group that has already been recognised as a loss.",
    "Risk adjustment": "What the insurer requires for bearing the uncertainty of deaths, lapses and expenses.",
}


def chapter(views: Views) -> Chapter | None:
    if not (totals := views.row("ifrs17")):
        return None
    lead = (
        f"The liability is {views.money(totals['liability'])}, of which {spoken(totals['csm'])} is the contractual "
        "service margin. "
    )
    if totals["opening_date"] is None:
        lead += "This is a first run, so it starts from given balances and shows no movements."
    else:
        lead += (
            f"Since {day(totals['opening_date'])}, insurance revenue was {spoken(totals['revenue'])}, and the "
            f"{'loss' if totals['profit'] < 0 else 'profit'} before the return on assets was "
            f"{spoken(abs(totals['profit']))}."
        )
    lead += " All figures are gross of reinsurance and before tax."
    if (left_out := views["ifrs17_left_out"]).height:
        policies, reserve = left_out.select("policies", "reserve").sum().row(0)
        lead += f" They leave out {counted(policies, 'policy', 'policies')} with a reserve of {spoken(reserve)}."
    estimates = "The total of the changes in estimates is the loss, or its reversal, that the margin does not absorb."
    exhibits = [
        _balances(views),
        _profit_or_loss(views) if totals["opening_date"] else None,
        _reconciliation(views, "Remaining coverage and incurred claims (paragraph 100)", "ifrs17_coverage", COVERAGE),
        _reconciliation(
            views, "The components of the liability (paragraph 101)", "ifrs17_components", COMPONENTS, estimates
        ),
        *_run_off(views["ifrs17_run_off"]),
        _groups(views["ifrs17_by_group"]),
        _left_out(left_out),
    ]
    return Chapter("IFRS 17", lead, exhibits)


def _balances(views: Views) -> Table | None:
    lines = [line(label, f"ifrs17.{name}") for name, label in COMPONENTS.items()]
    lines += [
        line("Liability for insurance contracts", "ifrs17.liability", strong=True),
        line("Of which the loss component", "ifrs17.loss_component"),
        line("Acquisition cash flows not yet amortised", "ifrs17.acquisition"),
    ]
    return compared("The liability", views, lines, "Groups that are assets are set against the others.")


def _profit_or_loss(views: Views) -> Table | None:
    def service_result(own: Views) -> float | None:
        totals = own.row("ifrs17")
        return totals["revenue"] - totals["service_expenses"] if totals.get("opening_date") else None

    lines = [
        line("Insurance revenue", "ifrs17.revenue"),
        line("Insurance service expenses", "ifrs17.service_expenses", sign=-1),
        Line("Insurance service result", "ifrs17", service_result, strong=True),
        line("Insurance finance income or expenses", "ifrs17.finance_expenses", sign=-1),
        line("Profit before the return on assets", "ifrs17.profit", strong=True),
    ]
    return compared("Profit or loss (paragraph 80)", views, [own._replace(over="periods") for own in lines])


def _reconciliation(views: Views, title: str, view: str, columns: Mapping[str, str], note: str = "") -> Table | None:
    shown = {label: own for label, own in ROWS.items() if views[view]["source"].is_in(own).any()}
    if not shown:
        return None
    rows = pl.concat(
        views[view].filter(col.source.is_in(own)).select(col(*columns, "total").sum(), source=pl.lit(label))
        for label, own in shown.items()
    )
    strong = [place for place, own in enumerate(shown.values()) if len(own) > 1 or own[0] in ("opening", "closing")]
    above = {
        n: SUBHEADINGS[own[0]] for n, own in enumerate(shown.values()) if n not in strong and own[0] in SUBHEADINGS
    }
    headings, note = {"source": views.currency, **columns, "total": "Total"}, f"{SIGNS} {note}"
    found = table(title, view, rows, headings, strong=strong, note=note)
    return found and replace(found, groups=above)


def _run_off(years: pl.DataFrame) -> Iterator[Chart]:
    note = "At each future year end, for today's policies, if all goes as expected."
    for title, names in (
        ("Run-off of the contractual service margin", {"csm": COMPONENTS["csm"]}),
        ("Run-off of the liability", {"liability": "Liability", "present_value": COMPONENTS["present_value"]}),
    ):
        series = {label: years[name].to_list() for name, label in names.items()}
        if any(map(any, series.values())):
            legend, data = charts.colours(series), ChartData("lines", years["year"].to_list(), series, "Year")
            plot = charts.lines(data.categories, series, legend, "Year")
            yield Chart(title, "ifrs17_run_off", plot, legend, note, half=True, data=data)


def _groups(groups: pl.DataFrame) -> Table | None:
    headings = {"group_id": "Group", "liability": "Liability", "csm": "Margin", "loss_component": "Loss component"}
    headings |= {"revenue": "Revenue", "profit": "Profit"} if groups["profit"].count() else {}
    total = groups.select(pl.lit("Total").alias("group_id"), col(pl.Float64).sum()) if groups.height > 1 else None
    return table("By group of contracts", "ifrs17_by_group", groups, headings, total=total)


def _left_out(products: pl.DataFrame) -> Table | None:
    headings = {"product": "Product", "kind": "Kind", "policies": "Policies", "reserve": "Reserve"}
    note = "These policies usually need the variable fee approach, which Valuary does not have."
    return table("Left out of IFRS 17", "ifrs17_left_out", products, headings, {"policies": number}, note=note)


def method(views: Views) -> str:
    keys = views.study["ifrs17"]
    risk = keys["risk_adjustment"]
    effect = (
        f"the effect of margins of {percent(risk['mortality'])} on mortality, {percent(risk['lapse'])} on lapses and "
        f"{percent(risk['expenses'])} on expenses, each in its adverse direction for each policy"
    )
    if risk["cost_of_capital"] is not None:
        effect = f"a yearly cost of {percent(risk['cost_of_capital'])} on {effect}"
    return (
        "The general measurement model is used. Cash flows are discounted "
        f"{cell_text(discounted(keys['discount'], 0))}. "
        f"The risk adjustment is {effect}. It has no margin for illness, and its confidence level is not measured. "
        "Coverage units are not discounted. All finance expenses go to profit or loss, and none of them is for the "
        "risk adjustment. Every premium variance relates to future service, and claims are paid when they are "
        "incurred. Each period stands alone, so twelve months need not add up to one yearly run."
    )
