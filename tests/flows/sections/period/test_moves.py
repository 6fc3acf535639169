"""First deaths, sickness and recoveries in a period."""

import datetime as dt
import io

import numpy as np
import polars as pl
import pytest
from pytest import approx

from support.books import PLAIN
from support.composite import checked_model, valid
from support.periods import close, movement, surplus, write
from valuary import flows
from valuary.schemas.faults import InputError
from valuary.transforms.period.cohorts import Span, match
from valuary.transforms.period.exits import EXITS, valid_exits

DATES = dt.date(2026, 12, 31), dt.date(2027, 12, 31)
PRODUCTS = {
    "plan": {"type": "term"},
    "income": {"type": "income_protection"},
    "joint": {"type": "term", "lives": "last_survivor"},
    "illness": {"type": "critical_illness"},
}
STUDY = {"products": PRODUCTS, "bases.expected.inception": 0.05}


@pytest.fixture(scope="module")
def period():
    span = Span(checked_model(STUDY), checked_model(STUDY | {"valuation.date": DATES[1]}))
    rows = ({"policy_id": name, "product": name, "duration_months": 12, "second_entry_age": 40} for name in PRODUCTS)
    return span, valid(span.opening, *rows).with_columns(count=2.0)


def matched(period, exits, **states):
    span, opening = period
    text = "policy_id,date,cause,amount,count,life\n" + exits.replace(" ", "\n")
    rows = pl.read_csv(io.StringIO(text), schema_overrides=dict(list(EXITS.items())[2:]))
    rows = rows.with_columns(file=pl.lit("exits.csv"), row=pl.int_range(2, pl.len() + 2))
    state = pl.col("policy_id").replace_strict(states, default=pl.col("current_state"), return_dtype=pl.String)
    closing = opening.with_columns(duration_months=pl.lit(24, pl.Int64), current_state=state)
    return match(span, opening, closing, valid_exits(rows, pl.DataFrame(), *DATES, two_lives=True, illness=True))


@pytest.mark.parametrize(
    ("exits", "words"),
    [
        ("income,2027-03-01,recovery,,,", "the life was healthy"),
        ("income,2027-03-01,illness,,, income,2027-05-01,illness,,,", "already sick"),
        ("income,2027-03-01,illness,500,,", "stays in force"),
        ("income,2027-03-01,illness,0,1,", "takes the whole row"),
        ("income,2027-03-01,lapse,0,, income,2027-05-01,illness,,,", "after the policy had left"),
        ("joint,2027-03-01,death,0,,2 joint,2027-05-01,death,9,,2", "second life had already died"),
        ("joint,2027-03-01,death,0,,1 joint,2027-05-01,death,9,,", "first life had already died"),
        ("joint,2027-03-01,death,100000,,1", "stays in force"),
        ("plan,2027-03-01,death,9,,2", "only one life"),
        ("plan,2027-03-01,death,,,", "has no value"),
        ("plan,2027-03-01,illness,9,,", "does not cover"),
        ("illness,2027-03-01,illness,,,", "has no value"),
        ("illness,2027-03-01,recovery,0,,", "no state of sickness"),
    ],
)
def test_a_row_that_the_state_or_the_product_rules_out_stops_the_run(period, exits, words):
    with pytest.raises(InputError) as error:
        matched(period, exits)
    assert words in " ".join(str(error.value).split()) and "exits.csv" in str(error.value)


def test_two_deaths_on_one_day_may_come_in_either_order(period):
    exits = matched(period, "joint,2027-03-01,death,200000,,1 joint,2027-03-01,death,,,2").exits
    assert exits.select("cause", "count", "state").rows() == [("move", 0, "first"), ("death", 2, "first")]


def test_only_a_closing_state_that_no_move_explains_is_a_change_of_data(period):
    restated = matched(period, "joint,2027-03-01,death,,,1", joint="second", income="sick").restated
    assert restated.select("policy_id", "change_").rows() == [("income", "current_state")]


def test_a_claim_that_starts_is_a_loss_from_morbidity_and_an_unexplained_one_is_a_change_of_data(tmp_path):
    """Nobody dies or recovers, and there is no interest. So a claim costs the two payments that are left."""
    study = PLAIN.replace('type = "term"', 'type = "income_protection"').replace("policies.csv", "opening.csv")
    header = "policy_id,entry_age,term_years,duration_months,sum_assured,annual_premium,current_state\n"
    opening = header + "A,40,3,12,1000,0,healthy\nB,40,3,12,1000,0,healthy\n"
    closing = header + "A,40,3,24,1000,0,sick\nB,40,3,24,1000,0,sick\n"
    study = study.replace("interest = 0.05", "interest = 0\nmortality_factor = 0\ninception = 0.1")
    study = study.replace("risk_discount", 'step = "year"\nrisk_discount')
    study += '[products.plan.reserve]\nmethod = "gross_premium"\nbasis = "expected"\n'
    file = write(tmp_path, opening, closing, "policy_id,date,cause,amount\nA,2027-06-30,illness,\n", study)
    run = close(file, {"valuation.net_worth": "rolled"}, earned=0, expenses=0)

    strain = 2000 - 0.1 * 1000
    expected = {"morbidity": (0.2 - 1) * strain, "data_changes": -(1000 - 100), "unexplained": 0}
    assert {name: surplus(run)[name] for name in expected} == approx(expected, abs=1e-6)
    assert movement(run)["unexplained"] == approx(0, abs=1e-6)
    inceptions = run.view("experience").filter(decrement="inceptions").select("exposure", "actual", "expected")
    assert np.allclose(inceptions.row(0), (2, 1, 0.2))
    assert run.view("reconciliation_breaks").select("policy_id", "reason").rows() == [("B", "changed current_state")]
    assert flows.verify(run.run_id, warehouse=run.warehouse).differences.is_empty()
