"""What the report leads with: the value, its change, what drove it, and the key figures."""

from typing import Any

from ...words import amount, counted, day, joined_with_and, number, percent, spoken
from ..comparison import compared, last_period, line
from ..document import Answer, Figure, Table
from ..views import Views
from . import movement, new_business, pensions

MOST_DRIVERS = 3


def answer(views: Views) -> Answer:
    book = {row["in_force"]: row for row in views["book_results"].to_dicts()}
    if True in book or views["ev_movement"].height:
        return _embedded_value(views, book.get(True, {}))
    if book:
        return _not_yet_issued(views, book[False])
    return pensions.answer(views) or Answer("No policy was valued in this run.", "", [])


def _figure(label: str, row: dict[str, Any], view: str, column: str, remark: str = "") -> Figure:
    return Figure(label, row[column], spoken(row[column]), f"{view}.{column}", remark)


def _embedded_value(views: Views, book: dict[str, Any]) -> Answer:
    value, change, new, returns = map(views.row, ("embedded_value", "value_change", "new_business", "value_returns"))
    headline, moved = f"Embedded value is {views.money(value['embedded_value'])}", ""
    if change:
        size, share = spoken(abs(change["change"]), beside=change["closing"]), change["change_share"]
        way = "unchanged" if size == "0" else f"{'up' if change['change'] > 0 else 'down'} {size}"
        way += f" ({percent(abs(share))})" if share and size != "0" else ""
        headline += f", {way} since {day(change['opening_date'])}"
        moved = f"from {spoken(change['opening'])}"

    def figure(label: str, column: str, remark: str) -> Figure:
        return _figure(label, value, "embedded_value", column, remark)

    figures = [
        figure("Embedded value", "embedded_value", moved),
        figure("Net worth", "net_worth", f"free surplus {spoken(value['free_surplus'])}"),
        figure("Value in force", "value_in_force", counted(book.get("policies", 0), "policy", "policies")),
    ]
    if new:
        margin = "" if new["margin"] is None else f"margin {percent(new['margin'])}, "
        figures.append(
            _figure("Value of new business", new, "new_business", "value", margin + counted(new["months"], "month"))
        )
    if (earned := returns.get("total_return")) is not None:
        months = f"in {counted(returns['months'], 'month')}"
        figures.append(
            Figure("Return on embedded value", earned, percent(earned), "value_returns.total_return", months)
        )
    elif value["goodwill"]:
        figures.append(figure("Appraisal value", "appraisal_value", f"goodwill {spoken(value['goodwill'])}"))
    if views["ev_movement"].height:
        explanation, chart = _drivers(views, change), movement.movement_chart(views)
    else:
        explanation, chart = _parts(value, change), movement.composition_chart(views)
    if views.row("guarantees_by_product", in_force=True):
        after = spoken(value["embedded_value_after_guarantees"])
        explanation = f"{explanation} After the time value of guarantees, the embedded value is {after}.".strip()
    explanation += " Values are net of reinsurance." * bool(views["reinsurance"].height)
    return Answer(f"{headline}.", explanation, figures, chart, _key_figures(views))


def _parts(value: dict[str, Any], change: dict[str, Any]) -> str:
    return (
        f"It is net worth of {spoken(value['net_worth'])} and future profits worth {spoken(value['pvfp'])}, less "
        f"{spoken(value['cost_of_capital'])} for the cost of capital."
    ) + " The study has no [period], so the change is not analysed and no return is given." * bool(change)


def _key_figures(views: Views) -> Table | None:
    lines = [
        line("Net worth", "embedded_value.net_worth"),
        line("Value in force", "embedded_value.value_in_force"),
        line("Embedded value", "embedded_value.embedded_value", strong=True),
        line("Time value of guarantees", "embedded_value.time_value_of_guarantees", sign=-1),
        line("Embedded value after guarantees", "embedded_value.embedded_value_after_guarantees", strong=True),
        line("Embedded value earnings", "value_returns.earnings"),
        line("Return on embedded value", "value_returns.total_return", percent),
        line("Value of new business", "new_business.value"),
        line("New business margin", "new_business.margin", percent),
        line("Policies in force", "book_results.policies", number, in_force=True),
    ]
    return compared("Key figures", views, lines, last_period(views))


def _drivers(views: Views, change: dict[str, Any]) -> str:
    def said(amount: float, signed: bool = True) -> str:
        return spoken(amount, signed=signed, beside=change["closing"])

    steps = dict(views["ev_movement"].select("step", "embedded_value").rows()[1:-1])
    paid_in, earned, sentences = steps.pop("dividends_and_capital"), change["earnings"], []
    if paid_in:
        payment = f"a net {said(abs(paid_in), False)} paid {'in by' if paid_in > 0 else 'to'} shareholders"
        sentences.append(f"Before {payment}, it {'fell' if earned < 0 else 'rose'} by {said(abs(earned), False)}.")
    least = max(0.02 * max(map(abs, steps.values())), 0.005)
    for sign, opening in ((1, "Gains came mainly from"), (-1, "Losses came mainly from")):
        own = sorted((step for step in steps if sign * steps[step] > least), key=lambda step: -abs(steps[step]))
        if named := [f"{movement.in_a_sentence(step)} ({said(steps[step])})" for step in own[:MOST_DRIVERS]]:
            sentences.append(f"{opening} {joined_with_and(named)}.")
    return " ".join(sentences)


def _not_yet_issued(views: Views, book: dict[str, Any]) -> Answer:
    value, margin = views.row("embedded_value"), new_business.margin_not_yet_issued(views)
    figures = [
        _figure("Value", book, "book_results", "value", "" if margin is None else f"margin {percent(margin)}"),
        _figure("Present value of profits", book, "book_results", "npv", "before the cost of capital"),
        _figure("Present value of premiums", book, "book_results", "pv_premiums"),
        Figure("Policies", book["policies"], number(book["policies"]), "book_results.policies"),
    ]
    if value["net_worth"]:
        figures.append(_figure("Appraisal value", value, "embedded_value", "appraisal_value"))
    headline = f"The policies not yet issued are worth {views.money(book['value'])}."
    explanation = "No policy is in force yet"
    if views.study["valuation"]["from_issue"]:
        explanation = "Every policy is valued as if it were about to be issued"
    explanation += f", so the embedded value is the net worth, {amount(value['net_worth'])}."
    lines = [
        *new_business.NOT_YET_ISSUED,
        line("Time value of guarantees, not deducted", "scenario_summary.time_value"),
    ]
    table = compared("Key figures", views, lines, last_period(views))
    return Answer(headline, explanation, figures, table=table)
