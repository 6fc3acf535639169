"""Policies on two lives or with cover for illness: their states, and the values of their benefits."""

from collections.abc import Iterator

import polars as pl
from polars import col

from ...words import STATES, counted, number, spoken
from .. import charts
from ..document import Chapter, Chart, ChartData, table
from ..views import Views, covering_illness, on_two_lives
from .business import BUSINESS

BY_STATE, PRESENT_VALUES = "yearly_policies_by_state", "product_present_values"
HELD = {"product": "Product", "state": "State", "policies": "Policies", "reserve": "Reserves"}
VALUES = {
    "pv_premiums": "Premiums",
    "pv_claims": "Death claims",
    "pv_illness": "Illness benefits",
    "pv_survival": "Survival benefits",
    "pv_surrenders": "Surrenders",
    "pv_costs": "Expenses and commission",
}
TWO_LIVES = (
    "The two lives are independent, and each has its own mortality. A policy on the last survivor has its own reserve "
    "for each of three states: both alive, the first life only, and the second life only. The company is taken to hear "
    "of a first death at once."
)
ILLNESS = (
    "The forces of inception, recovery and death are constant over each policy year. A diagnosis of a critical illness "
    "ends the policy. With a waiver or income protection, the healthy and the sick have their own reserves, and the "
    "sick pay no premium and do not lapse. Recovery does not depend on how long a claim has lasted."
)
OF_TWO_LIVES = {
    "First death": "A policy on two lives that ends when either of them dies.",
    "Last survivor": "A policy on two lives that goes on until both have died.",
}
OF_ILLNESS = {
    "Diagnosis": "A claim for a critical illness. It pays a lump sum, and ends the policy.",
    "Illness benefits": "Lump sums paid on a diagnosis, and income paid to the sick. Waived premiums are not included.",
    "Inception": "The start of a claim for sickness, or a diagnosis.",
    "Recovery": "The return of a sick life to health, which ends its claim.",
    "Waiver of premium": "Cover under which no premium is paid while the life is sick.",
}
STATE = {"State": "Which of a policy's lives are alive, or whether its life is healthy or sick."}
MORBIDITY = {"Morbidity": "The effect of more or fewer inceptions and recoveries than were expected."}


def chapter(views: Views) -> Chapter | None:
    if (values := views[PRESENT_VALUES]).is_empty():
        return None
    ill, joint = covering_illness(views.study), on_two_lives(views.study)
    held = views[BY_STATE].filter("in_force")
    today, values = held.filter(year=1), values.with_columns(business=BUSINESS)
    shown = {name: label for name, label in VALUES.items() if values[name].abs().sum()}
    total = values.select(col(*VALUES).sum(), product=pl.lit("Total"), business=pl.lit(""))
    sentences = [f"Future benefits for illness are worth {views.money(total['pv_illness'].item())}."] * bool(ill)
    for states, what in ((["sick"], "The life is sick"), (["first", "second"], "The cover rests on one life")):
        if (own := today.filter(col.state.is_in(states))).height:
            policies, reserve = own.select(col("policies", "reserve").sum()).row(0)
            sentences.append(
                f"{what} in {counted(policies, 'policy', 'policies')}, with reserves of {spoken(reserve)}."
            )
    rows = today.sort("product", col.state.cast(pl.Enum(list(STATES)))).with_columns(col.state.replace(STATES))
    note = "A single life under a product for two lives counts as the first life only." * ("first" in today["state"])
    exhibits = [
        table("Policies in force, by state", BY_STATE, rows, HELD, {"policies": number}, note=note),
        *_run_offs(held),
        table(
            "Present values, before any reinsurance",
            PRESENT_VALUES,
            values,
            {"product": "Product", "business": "Business"} | shown,
            total=total,
        ),
    ]
    title = "Two lives and illness" if ill and joint else "Illness" if ill else "Two lives"
    return Chapter(title, " ".join(sentences), exhibits)


def _run_offs(rows: pl.DataFrame) -> Iterator[Chart]:
    sums = rows.group_by("state", "year").agg(col("policies", "reserve").sum()).sort("year")
    for column, title in (("policies", "Policies"), ("reserve", "Reserves")):
        if sums[column].abs().sum():
            wide = sums.pivot("state", index="year", values=column).fill_null(0.0)
            series = {label: wide[state].to_list() for state, label in STATES.items() if state in wide}
            legend, data = charts.colours(series), ChartData("lines", (wide["year"] - 1).to_list(), series, "Year")
            plot = charts.lines(data.categories, series, legend, "Years from now")
            yield Chart(f"{title} expected in each state", BY_STATE, plot, legend, half=True, data=data)


def method(views: Views) -> Iterator[tuple[str, str]]:
    if on_two_lives(views.study):
        yield "Two lives", TWO_LIVES
    if covering_illness(views.study):
        yield "Illness", ILLNESS


def terms(views: Views) -> dict[str, str]:
    used = [
        (OF_TWO_LIVES, on_two_lives(views.study)),
        (OF_ILLNESS, covering_illness(views.study)),
        (STATE, views[BY_STATE].height),
        (MORBIDITY, views.row("surplus", source="morbidity")),
    ]
    return {term: meaning for own, is_used in used if is_used for term, meaning in own.items()}
