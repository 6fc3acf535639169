"""The few figures that a run is made for, and how far a what-if moves them."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from ...flows.stored.results import has_treaty, read_results
from ...flows.stored.runs import Run
from ...flows.stored.standing import official_run
from ..terminal import Formatter, money, plain_percent, table_lines, wrapped
from .figures import months, signed

VIEWS: dict[str, str] = dict.fromkeys(
    ("runs", "embedded_value", "book_results", "value_change", "new_business"), "run_id"
)
VIEWS |= {"value_returns": "run_id", "surplus": "position", "ev_movement": "position"}
VIEWS |= {"fund_premiums": "variant", "solidarity_contributions": "replaced_groups"}
VIEWS |= {"scenario_summary": "run_id", "martingale_tests": "year", "guarantees_by_product": "product"}
VIEWS |= {"solvency": "run_id", "ifrs17": "run_id"}
Frames = dict[str, pl.DataFrame]


class Figure(NamedTuple):
    label: str
    value: float
    remark: str = ""
    write: Formatter = money


def answer(run: Run) -> list[str]:
    figures = _figures(run)
    columns = {
        "label": [figure.label for figure in figures],
        "value": [figure.write(figure.value) for figure in figures],
        "remark": [figure.remark for figure in figures],
    }
    return table_lines(pl.DataFrame(columns), header=False, right=["value"])


def answer_of_what_if(run: Run) -> list[str]:
    """Set each figure beside that of the official run. A figure that only one of the two runs has is not compared."""
    official = official_run(run, or_earlier=True)
    if official is None:
        return [*answer(run), "This study has no official run at this date or before it to compare with."]
    ours, theirs = ({figure.label: figure for figure in _figures(each)} for each in (run, official))
    rows = [_compared(ours.get(label), theirs.get(label)) for label in ours | theirs]
    names = ["what-if", f"official run {official.run_id}", "difference", "in %"]
    table = pl.DataFrame(rows, names, orient="row").insert_column(0, pl.Series(" ", list(ours | theirs)))
    date, its_date = (each.view("runs")["valuation_date"].item() for each in (run, official))
    other_date = f"There is no official run at {date}. Run {official.run_id} is at {its_date}."
    return table_lines(table, right=names) + wrapped(other_date) * (date != its_date)


def _compared(ours: Figure | None, theirs: Figure | None) -> list[str]:
    written = [figure.write(figure.value) if figure else "" for figure in (ours, theirs)]
    if not (ours and theirs):
        return [*written, "", ""]
    change, zero = ours.value - theirs.value, ours.write(0)
    if (size := ours.write(abs(change))) == zero:
        return [*written, zero, ""]
    difference = f"{'+' if change > 0 else '-'}{size}"
    if ours.write is plain_percent:
        return [*written, difference.replace("%", " points"), ""]
    has_share = theirs.write(abs(theirs.value)) != zero
    return [*written, difference, f"{change / abs(theirs.value):+.1%}" if has_share else ""]


def _figures(run: Run) -> list[Figure]:
    frames = read_results(run, VIEWS).frames
    return [*_company(frames), *_period(frames), *_solvency(frames), *_ifrs17(frames), *_pensions(frames)]


def _company(frames: Frames) -> Iterator[Figure]:
    if frames["embedded_value"].is_empty():
        return
    value, books = frames["embedded_value"].row(0, named=True), frames["book_results"]
    if not books["in_force"].any():
        for book in books.iter_rows(named=True):
            yield Figure("Policies not yet issued", book["value"], _margin(book["value"], book["pv_premiums"]))
    since = [
        f"{signed(change)} since {date}" for change, date in frames["value_change"]["change", "opening_date"].rows()
    ]
    study = json.loads(frames["runs"]["resolved_study"].item())
    rolled = study["valuation"]["net_worth"] == "rolled"
    yield Figure("Embedded value", value["embedded_value"], "".join(since))
    yield Figure("  Net worth", value["net_worth"], "rolled, not checked against accounts" * rolled)
    yield Figure("  Value in force", value["value_in_force"], "net of reinsurance" * has_treaty(study))
    yield from _guarantees(frames, value)
    if value["goodwill"]:
        yield Figure("Appraisal value", value["appraisal_value"], f"with goodwill of {money(value['goodwill'])}")
    for new in frames["new_business"].iter_rows(named=True):
        remarks = [_margin(new["value"], new["pv_premiums"]), f"last {months(new['months'])}"]
        yield Figure("Value of new business", new["value"], ", ".join(filter(None, remarks)))


def _guarantees(frames: Frames, value: dict[str, Any]) -> Iterator[Figure]:
    if (in_force := frames["guarantees_by_product"]["in_force"]).is_empty():
        return
    summary, passed = frames["scenario_summary"].row(0, named=True), frames["martingale_tests"]["passed"].all()
    # The standard error is that of all the linked policies together, so it is shown only beside their time value.
    error = [f"standard error {money(summary['standard_error'])}"] * (in_force.n_unique() == 1)
    remarks = error if passed else ["martingale tests fail"]
    if in_force.any():
        remarks = [f"time value {money(value['time_value_of_guarantees'])}", *remarks]
        yield Figure("Value after guarantees", value["embedded_value_after_guarantees"], ", ".join(remarks))
    else:
        yield Figure("Time value of guarantees", summary["time_value"], ", ".join(remarks))


def _margin(value: float, premiums: float) -> str:
    return f"margin {plain_percent(value / premiums)}" if premiums else ""


def _period(frames: Frames) -> Iterator[Figure]:
    if frames["surplus"].is_empty():
        return
    surplus, movement = dict(frames["surplus"]["source", "amount"].rows()), frames["ev_movement"]
    for rate in frames["value_returns"]["total_return"].drop_nulls():
        yield Figure("Return on embedded value", rate, "over the period", plain_percent)
    in_profit = f"{money(surplus['unexplained'])} of it is unexplained" * bool(round(surplus["unexplained"]))
    yield Figure("Profit of the period", surplus["actual"], in_profit)
    yield Figure("Unexplained movement", movement.filter(step="unexplained")["embedded_value"].item())


def _solvency(frames: Frames) -> Iterator[Figure]:
    for own in frames["solvency"].iter_rows(named=True):
        margin, basic = f"with a risk margin of {money(own['risk_margin'])}", own["basic_scr"]
        yield Figure("Technical provisions", own["technical_provisions"], margin)
        yield Figure("Life underwriting risk", own["life"], "" if basic is None else f"basic SCR {money(basic)}")


def _ifrs17(frames: Frames) -> Iterator[Figure]:
    for own in frames["ifrs17"].iter_rows(named=True):
        yield Figure("IFRS 17 liability", own["liability"], f"CSM {money(own['csm'])}, gross of reinsurance")
        if own["profit"] is not None:
            yield Figure("IFRS 17 profit", own["profit"], "before the return on assets")


def _pensions(frames: Frames) -> Iterator[Figure]:
    for variant, premium in frames["fund_premiums"]["variant", "premium_exact"].rows():
        if premium is not None:
            yield Figure(f"Fund premium, {variant}", premium, "net, for each year")
    for contribution in frames["solidarity_contributions"]["contribution"].head(1):
        yield Figure("Solidarity contribution", contribution, "for a capital of 1", "{:.6f}".format)
