"""Embedded value, its movement and its return, and the analysis of surplus."""

from collections.abc import Mapping

import polars as pl

from ...summary.figures import months
from ...words import day, label_of, number, percent, spoken
from .. import charts
from ..comparison import compared, last_headings, line, with_last
from ..document import Chapter, Chart, ChartData, Table, table
from ..views import Views

# The steps and sources of surplus whose labels do not follow from their names.
STEPS = {
    "opening": "Opening value",
    "new_business": "New business at the closing date",
    "surrenders": "Lapses and surrenders",
    "investment": "Investment variance",
    "bonus": "Bonuses other than assumed",
    "retained": "Retained in the with-profits fund",
    "retained_economic": "Retained from investment and economic changes",
    "operating_earnings": "Operating earnings",
    "earnings": "Embedded value earnings",
    "closing": "Closing value",
}
SOURCES = {
    "expected": "Expected profit",
    "surrenders": "Lapses and surrenders",
    "new_business": "Profit on new business",
    "bonus": "Bonuses other than assumed",
    "retained": "Retained in the with-profits fund",
    "basis_change": "Change of basis",
    "actual": "Actual profit",
}
NOT_OPERATING = ["investment", "fund_growth", "economic_assumptions", "retained_economic", "unexplained"]
PARTS = [
    line("Free surplus", "embedded_value.free_surplus"),
    line("Required capital", "embedded_value.required_capital"),
    line("Net worth", "embedded_value.net_worth", strong=True),
    line("Present value of future profits", "embedded_value.pvfp"),
    line("Cost of capital", "embedded_value.cost_of_capital", sign=-1),
    line("Value in force", "embedded_value.value_in_force", strong=True),
    line("Embedded value", "embedded_value.embedded_value", strong=True),
    line("Goodwill", "embedded_value.goodwill"),
    line("Appraisal value", "embedded_value.appraisal_value", strong=True),
    line("Time value of guarantees", "embedded_value.time_value_of_guarantees", sign=-1),
    line("Embedded value after guarantees", "embedded_value.embedded_value_after_guarantees", strong=True),
]
NOT_CHECKED = "It was not checked against the accounts."
ROLLED = f"The net worth was rolled forward from the opening valuation. {NOT_CHECKED}"


def _label(name: str, labels: Mapping[str, str]) -> str:
    return labels.get(name, label_of(name))


def in_a_sentence(name: str, labels: Mapping[str, str] = STEPS) -> str:
    return "what is unexplained" if name == "unexplained" else _label(name, labels).lower()


def _labelled(rows: pl.DataFrame, column: str, labels: Mapping[str, str]) -> pl.DataFrame:
    return rows.with_columns(pl.col(column).replace({name: _label(name, labels) for name in rows[column]}))


def waterfall_chart(title: str, source: str, steps: list[tuple[str, float]], *, opens: bool) -> Chart:
    """A step that is too small to see is not drawn. The table still shows it."""
    first, *between, last = steps
    labels, amounts = zip(
        first, *(row for row in between if abs(row[1]) >= max(0.005, 1e-7 * abs(last[1]))), last, strict=True
    )
    wide, narrow, cut = charts.waterfall(labels, amounts, opens=opens)
    data = ChartData("waterfall", labels, {"Amount": amounts}, opens=opens)
    return Chart(title, source, wide, note="The axis does not start at zero." * cut, narrow=narrow, data=data)


def _steps(views: Views) -> pl.DataFrame:
    """Put the operating steps first, as published reports do, and add the two totals of earnings."""
    steps = views["ev_movement"].select("step", "net_worth", "value_in_force", "embedded_value")
    if steps.is_empty():
        return steps
    opening, between, closing = steps[:1], steps[1:-1], steps[-1:]
    paid, other = pl.col("step") == "dividends_and_capital", pl.col("step").is_in(NOT_OPERATING)
    operating, earnings = between.filter(~paid, ~other), between.filter(~paid)

    def total(name: str, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.select(pl.lit(name).alias("step"), pl.exclude("step").sum())

    parts = [operating, total("operating_earnings", operating), between.filter(other), total("earnings", earnings)]
    return pl.concat([opening, *parts, between.filter(paid), closing])


def movement_chart(views: Views) -> Chart:
    steps = _labelled(_steps(views).filter(pl.col("step").is_in(views["ev_movement"]["step"].implode())), "step", STEPS)
    return waterfall_chart(
        "Movement in embedded value", "ev_movement", steps["step", "embedded_value"].rows(), opens=True
    )


def composition_chart(views: Views) -> Chart:
    parts = [(part.label, part.read(views) or 0.0) for part in PARTS[:7] if not part.strong or part is PARTS[6]]
    return waterfall_chart("What the embedded value is made of", "embedded_value", parts, opens=False)


def embedded_value(views: Views) -> Chapter | None:
    if not views.row("embedded_value"):
        return None
    lead = (
        "The embedded value is the shareholders' net worth, plus the value of the business in force. Goodwill is the "
        "value of policies not yet issued and of planned sales, and is not part of it."
    )
    exhibits = [compared("Composition", views, PARTS, ROLLED * views.is_rolled), _movement(views), _returns(views)]
    return Chapter("Embedded value", lead, exhibits)


def _movement(views: Views) -> Table | None:
    if (steps := _steps(views)).is_empty():
        return None
    steps = with_last(views, steps, "step", _steps)
    totals = steps["step"].is_in(["opening", "operating_earnings", "earnings", "closing"]).arg_true().to_list()
    headings = {"step": views.currency, "net_worth": "Net worth", "value_in_force": "Value in force"}
    headings |= {"embedded_value": "Embedded value"} | last_headings(views, steps, embedded_value="Period to {}")
    title = f"Movement in the {months(views.row('periods')['months'])} to {day(views.date)}"
    note = "The chapter on new business reconciles its step to the value of new business, which is taken at issue."
    note *= views["new_business_reconciliation"].height
    return table(title, "ev_movement", _labelled(steps, "step", STEPS), headings, strong=totals, note=note)


def _returns(views: Views) -> Table | None:
    lines = [
        line("Months in the period", "value_returns.months", number)._replace(over=""),
        line("Opening embedded value", "value_returns.opening")._replace(over=""),
        line("Operating earnings", "value_returns.operating_earnings"),
        line("Embedded value earnings", "value_returns.earnings"),
        line("Operating return", "value_returns.operating_return", percent),
        line("Return on embedded value", "value_returns.total_return", percent, strong=True),
    ]
    note = (
        "A return is the period's earnings over the opening value, if that is positive. Dividends and capital raised "
        "are not earnings, and are taken to move at the period's end."
    )
    if any(own and own.row("value_returns").get("months", 12) != 12 for own in (views, views.last)):
        lines.append(line("The same, compounded to a year", "value_returns.yearly_return", percent)._replace(over=""))
        note += " Compounding treats the period's result as if it came again and again, so it is not a forecast."
    return compared("Return on embedded value", views, lines, note)


def surplus(views: Views) -> Chapter | None:
    if views["surplus"].is_empty():
        return None
    period, amounts = views.row("periods"), dict(views["surplus"].select("source", "amount").rows())
    sources = _labelled(with_last(views, views["surplus"], "source", lambda last: last["surplus"]), "source", SOURCES)
    others = {source: amount for source, amount in amounts.items() if source not in ("expected", "actual")}
    largest = max(others, key=lambda source: abs(others[source]))
    lead = (
        f"Profit after tax since {day(period['opening_date'])} was {views.money(amounts['actual'])}, where "
        f"{spoken(amounts['expected'])} was expected of the opening book. The largest difference is from "
        f"{in_a_sentence(largest, SOURCES)} ({spoken(others[largest], signed=True)}). Assets earned "
        f"{percent(period['earned'], 2)} a year"
    )
    if period.get("fund_growth") is not None:
        lead += f", funds grew by {percent(period['fund_growth'], 2)} a year"
    if period["expense_ratio"] is not None:
        lead += f", and expenses were {percent(period['expense_ratio'])} of those expected"
    headings = {"source": views.currency, "amount": "This period"} | last_headings(
        views, sources, amount="Period to {}"
    )
    note = "These are the period's profits alone. The movement in embedded value adds the effect on future profits."
    if "reinsurance" in amounts:
        note += " Interest, expenses and exits are gross, and the reinsurers' part in them is the line Reinsurance."
    exhibits = [
        waterfall_chart(
            "From expected to actual profit", "surplus", sources["source", "amount"].drop_nulls().rows(), opens=True
        ),
        table("Sources of profit, after tax", "surplus", sources, headings, strong=[len(amounts) - 1], note=note),
        _to_net_worth(views, amounts),
        _accounts(views),
    ]
    return Chapter("Analysis of surplus", f"{lead}.", exhibits)


def _to_net_worth(views: Views, surplus: Mapping[str, float]) -> Table | None:
    moved = dict(_steps(views)["step", "net_worth"].rows())
    left = moved["unexplained"] - surplus["unexplained"]
    lines = {
        "Actual profit": surplus["actual"],
        "Interest on the opening net worth, after tax": moved["earnings"] - left - surplus["actual"],
        "Change in net worth that neither of these explains": left,
        "Earnings in net worth, as in the movement": moved["earnings"],
    }
    rows, headings = (
        pl.DataFrame({"line": lines.keys(), "amount": lines.values()}),
        {"line": views.currency, "amount": "Amount"},
    )
    return table("From this profit to the movement", "surplus, ev_movement", rows, headings, strong=[3])


def _accounts(views: Views) -> Table | None:
    lines = _labelled(views["revenue_accounts"], "line", {})
    headings = {"line": views.currency, "expected": "Expected of the opening book"}
    headings |= {"new_business": "Expected of new business", "actual": "Actual"}
    note = "Profit is the first two lines less all the others."
    if "reinsurance" in views["surplus"]["source"]:
        note = "Profit is the first four lines and the increase in ceded reserves, less all the others."
    if "fund_growth" in views["surplus"]["source"]:
        note += " The movement of unit funds is in both investment income and reserves, so it is not profit."
    if "retained" in views["surplus"]["source"]:
        note += " What the with-profits fund retains is negative when the fund bears a loss."
    return table("Revenue account", "revenue_accounts", lines, headings, strong=[lines.height - 1], note=note)
