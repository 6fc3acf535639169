"""Solvency II: the technical provisions and the stresses, laid out as the regulator's tables are, and their run-off."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from ....schemas.solvency import RiskMargin, Solvency
from ....transforms.solvency.business import LEAVES_OUT
from ....transforms.solvency.capital import LIFE_RISKS
from ...words import LINES_OF_BUSINESS, SOLVENCY_RISKS, discounted, percent, spoken
from .. import charts
from ..comparison import compared, line
from ..document import Chapter, Chart, ChartData, Table, cell_text, table
from ..views import Views
from .movement import waterfall_chart

KEY_FIGURES = [
    line("Best estimate", "solvency.best_estimate"),
    line("Risk margin", "solvency.risk_margin"),
    line("Technical provisions", "solvency.technical_provisions", strong=True),
    line("Life underwriting risk", "solvency.life"),
    line("Basic solvency capital requirement", "solvency.basic_scr"),
]
# The rows of two tables, by their columns in `solvency_by_line`.
PROVISIONS = {
    "benefits": "Future benefits",
    "expenses": "Future expenses and commission",
    "premiums": "Less future premiums",
    "best_estimate": "Gross best estimate",
    "risk_margin": "Risk margin",
    "technical_provisions": "Technical provisions",
    "surrender_value": "For comparison: surrender value",
}
BRIDGE = {
    "reserve": "Statutory reserve",
    "margins_released": "Release of margins",
    "change_of_interest": "Move to risk-free rates",
    "best_estimate": "Gross best estimate",
    "risk_margin": "Risk margin",
    "technical_provisions": "Technical provisions",
}
ALLOCATION = "Each line of business shares in the risk margin in proportion to the margin that it would need alone."
MARGINS = "The first step takes out the future profits before tax and reinsurance, discounted at the earned rate."
RULES = {"eu": "EU rules before 30 January 2027", "eu_2027": "EU rules from 30 January 2027", "uk": "UK rules"}
CURVES, CURVE_YEARS = {"spot": "Risk-free", "up": "Upward stress", "down": "Downward stress"}, 60
NOT_COVERED = (
    "These figures cover the liabilities only. They leave out assets, own funds, the adjustments for loss absorbency, "
    "the solvency and minimum capital requirements, the matching adjustment, transitional measures, the time value of "
    "options and guarantees, paid-up options, the 70% mass lapse, reinsurance, and disability and revision risk. The "
    "tables follow the regulator's templates, but are not a return."
)


def chapter(views: Views) -> Chapter | None:
    if views["solvency_run_off"].is_empty():
        return None
    totals, lines = views.row("solvency"), views["solvency_by_line"]
    lead = (
        f"The technical provisions are {views.money(totals['technical_provisions'])}, with a risk margin of "
        f"{spoken(totals['risk_margin'])}. The statutory reserve is {spoken(float(lines['reserve'].sum()))}. Life "
        f"underwriting risk needs capital of {spoken(totals['life'])}."
    )
    lead += "".join(f" {cell_text(own)}" for own in views["warnings"]["message"] if own.startswith(LEAVES_OUT))
    figures, steps = list(KEY_FIGURES), [(label, float(lines[name].sum())) for name, label in BRIDGE.items()]
    if views["guarantees_by_product"]["in_force"].any():
        label = "Time value of guarantees, not in the best estimate"
        figures.insert(3, line(label, "embedded_value.time_value_of_guarantees"))
    del steps[3]  # the best estimate is only a subtotal
    exhibits = [
        compared("Key figures", views, figures),
        _by_line("Life technical provisions (after template S.12.01)", lines, PROVISIONS, ALLOCATION),
        waterfall_chart(
            "From the statutory reserve to the technical provisions", "solvency_by_line", steps, opens=True
        ),
        _by_line("The bridge, by line of business", lines, BRIDGE, MARGINS),
        _life_risk(totals),
        _interest_risk(totals),
        _basic_requirement(totals, _keys(views)),
        *_run_off(views["solvency_run_off"]),
        _curves(views["solvency_curves"].head(CURVE_YEARS)),
    ]
    return Chapter("Solvency II", lead, exhibits, [NOT_COVERED])


def _keys(views: Views) -> Solvency:
    return Solvency.model_validate(views.study["solvency"])


def _amounts(
    title: str, source: str, headings: Sequence[str], rows: Sequence[Sequence[Any]], strong: Sequence[int], note: str
) -> Table:
    """Each row has a label and then amounts."""
    schema = {str(n): pl.Float64 if n else pl.String for n in range(len(headings))}
    frame = pl.DataFrame(rows, schema, orient="row")
    laid_out = table(title, source, frame, dict(zip(schema, headings, strict=True)), strong=strong, note=note)
    assert laid_out is not None
    return laid_out


def _by_line(title: str, lines: pl.DataFrame, labels: Mapping[str, str], note: str) -> Table:
    held = {label: own for name, label in LINES_OF_BUSINESS.items() if (own := lines.filter(line=name)).height}
    held |= {"Total": lines} if len(held) > 1 else {}
    rows = [
        [label, *((-1 if name == "premiums" else 1) * float(own[name].sum()) for own in held.values())]
        for name, label in labels.items()
    ]
    strong = [n for n, name in enumerate(labels) if name in ("best_estimate", "technical_provisions")]
    return _amounts(title, "solvency_by_line", ["", *held], rows, strong, note)


def _life_risk(totals: Mapping[str, Any]) -> Table:
    before = totals["best_estimate"]
    rows = [
        [label, *([None, None] if name == "lapse" else [before, before + totals[name]]), totals[name]]
        for name, label in SOLVENCY_RISKS.items()
    ]
    rows += [
        ["Diversification", None, None, totals["life"] - sum(totals[name] for name in LIFE_RISKS)],
        ["Life underwriting risk", None, None, totals["life"]],
    ]
    headings = ["Risk", "Liabilities before the stress", "Liabilities after the stress", "Capital requirement"]
    note = "A stress applies only to the policies whose best estimate it raises. The liabilities are the whole book's."
    return _amounts(
        "Life underwriting risk (after template S.26.03)", "solvency", headings, rows, [len(rows) - 1], note
    )


def _interest_risk(totals: Mapping[str, Any]) -> Table:
    before, changes = totals["best_estimate"], {way: totals[f"interest_{way}"] for way in ("down", "up")}
    rows = [[CURVES[way], before, before + change, change] for way, change in changes.items()]
    headings = ["Curve", "Liabilities before the stress", "Liabilities after the stress", "Change"]
    note = "Set these changes against those of the assets, to find the interest rate risk of the market module."
    return _amounts("Interest rate stresses", "solvency", headings, rows, [], note)


def _basic_requirement(totals: Mapping[str, Any], keys: Solvency) -> Table:
    given, basic = keys.given, totals["basic_scr"]
    modules = {"Market risk": given.market, "Counterparty default risk": given.default}
    modules |= {"Life underwriting risk": totals["life"]}
    rows = [
        *modules.items(),
        ("Diversification", None if basic is None else basic - sum(filter(None, modules.values()))),
        ("Basic solvency capital requirement", basic),
        ("Operational risk", given.operational),
    ]
    note = "Market, default and operational risk are the amounts in solvency.given. A blank is one that is not given."
    note += " Without market risk, there is no basic requirement." * (basic is None)
    title = "The basic solvency capital requirement (after template S.25.01)"
    return _amounts(title, "solvency", ["Module", "Gross capital requirement"], rows, [4], note)


def _run_off(years: pl.DataFrame) -> Iterator[Chart]:
    risks = {name: name.capitalize() for name in LIFE_RISKS if (years[name] > 0).any()}
    for title, labels, kind in (
        ("Run-off of the best estimate", {"best_estimate": "Best estimate"}, "columns"),
        ("Run-off of life underwriting risk", {"life": "After diversification", **risks}, "lines"),
        ("Each year's part of the risk margin", {"cost": "Cost of capital"}, "columns"),
    ):
        series = {label: years[name].to_list() for name, label in labels.items()}
        data = ChartData("lines" if kind == "lines" else "columns", years["year"].to_list(), series, "Year")
        legend = charts.colours(series)
        plot = (charts.lines if kind == "lines" else charts.bars)(data.categories, series, legend, "Year")
        yield Chart(title, "solvency_run_off", plot, legend if len(series) > 1 else {}, half=True, data=data)


def _curves(curves: pl.DataFrame) -> Chart:
    series = {label: (100 * curves[name]).to_list() for name, label in CURVES.items()}
    plot = charts.lines(curves["year"].to_list(), series, legend := charts.colours(series), "Maturity in years")
    return Chart("Spot rates, in per cent", "solvency_curves", plot, legend, half=True)


def risk_margin_in_words(views: Views) -> str:
    keys = _keys(views)
    rule, margin = keys.rule_on(views.date), keys.risk_margin_on(views.date)
    words = f"a cost of capital of {percent(margin.cost, 2)}"
    if margin.taper < 1:
        words += f", times {margin.taper:g} for each year that has passed, but at least times {margin.floor:g}"
    return words if isinstance(rule, RiskMargin) else f"{words} ({RULES[rule]})"


def method(views: Views) -> str:
    discount = cell_text(discounted(_keys(views).curve, 0))
    return (
        "The best estimate is the present value of benefits, expenses and commission, less premiums, for the policies "
        f"in force. It is on the projected basis, with no tax, and is discounted {discount}. Any unit funds grow at "
        "the same rates. The stresses are those of the standard formula, and they move no reserve or surrender value. "
        "The expected survivors are valued and stressed again in each future year. The risk margin charges their "
        f"capital at {risk_margin_in_words(views)}."
    )
