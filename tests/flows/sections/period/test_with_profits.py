"""A year in the life of a with-profits fund, whose expected figures come from plain arithmetic."""

import polars as pl
import pytest
from pytest import approx

from support.periods import close, movement, surplus, write
from support.reports import Page
from valuary import flows

STUDY = """
[valuation]
date = 2026-12-31
step = "year"
basis = "expected"
risk_discount = 0.08
net_worth = 500_000

[portfolio]
file = "opening.csv"

[tables]
life = { law = "de_moivre", omega = 110 }

[products.fund]
type = "endowment"
bonus = "compound"
shareholders = 0.1
reserve = { method = "net_premium", basis = "statutory" }

[products.own]
type = "endowment"
bonus = "simple"
reserve = { method = "net_premium", basis = "statutory" }

[bases.statutory]
mortality = "life"
interest = 0.02

[bases.expected]
mortality = "life"
interest = 0.05
tax = 0.2
bonus = 0.01
expenses = { per_policy = 50 }
"""
HEADER = "policy_id,product,entry_age,term_years,duration_months,sum_assured,annual_premium,count,attached_bonus\n"
OPENING = """\
A,fund,40,10,48,100000,9900,10,4000
B,own,40,10,48,100000,9900,10,4000
C,own,40,10,48,100000,9900,1,4000
D,fund,40,10,48,100000,9900,1,4000
"""
# C has doubled its sum assured, D has vanished, E has appeared, and N was issued a year ago.
CLOSING = """\
A,fund,40,10,60,100000,9900,9,6080
B,own,40,10,60,100000,9900,10,6000
C,own,40,10,60,200000,9900,1,5500
E,own,40,10,60,100000,9900,1,7000
N,fund,40,10,12,100000,9900,2,2000
"""
EXITS = "policy_id,date,cause,amount,count\nA,2027-06-01,death,104000,1\n"


def endowment(age, years):
    """The value of an endowment of 1 on the statutory basis."""
    deaths = sum(1.02**-year for year in range(1, years + 1))
    return (deaths + (110 - age - years) * 1.02**-years) / (110 - age)


def reserve(sum_assured, attached, year):
    value, at_issue = endowment(40 + year, 10 - year), endowment(40, 10)
    return (sum_assured + attached) * value - sum_assured * at_issue * (1 - value) / (1 - at_issue)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("fund"), HEADER + OPENING, HEADER + CLOSING, EXITS, STUDY)


@pytest.fixture(scope="module")
def run(study):
    return close(study, {"valuation.net_worth": "rolled", "bases.statutory.interest": 0.018}, earned=0.07)


@pytest.fixture(scope="module")
def lines(run):
    return {row["policy_id"]: row for row in run.view("surplus_by_policy").to_dicts()}


def test_the_line_bonus_is_the_reserve_for_what_was_added_beyond_the_expected(lines):
    each = -0.8 * endowment(45, 5)
    expected = {"A": 9 * 1040 * each, "B": 10 * 1000 * each, "C": 500 * each, "D": 0, "E": 0}
    expected["N"] = -0.8 * 2 * 1000 * endowment(41, 9)
    assert {name: row["bonus"] for name, row in lines.items()} == approx(expected)


def test_a_changed_bonus_is_no_data_change_but_another_change_is(lines, run):
    expected = dict.fromkeys("ABN", 0) | {"D": 0.8 * reserve(100_000, 5040, 5), "E": -0.8 * reserve(100_000, 7000, 5)}
    expected["C"] = 0.8 * (reserve(100_000, 5000, 5) - reserve(200_000, 5000, 5))
    assert {name: row["data_changes"] for name, row in lines.items()} == approx(expected, abs=1e-6)
    assert sorted(run.view("reconciliation_breaks")["policy_id"]) == ["C", "D", "E"]


def test_shareholders_of_the_fund_receive_only_transfers(lines):
    on_1 = 0.8 * endowment(45, 5) / 9
    assert lines["A"]["actual"] == approx((10 * 65 / 66 + 9) * 1040 * on_1)
    assert lines["D"]["actual"] == approx(65 / 66 * 1040 * on_1)
    assert lines["N"]["actual"] == approx(2 * (69 / 70 + 1) * 1000 * 0.8 * endowment(41, 9) / 9)
    assert [lines[name]["retained"] for name in "BCE"] == [0, 0, 0]


def test_nothing_is_unexplained_and_the_accounts_add_up(run, lines):
    assert [row["unexplained"] for row in lines.values()] == approx([0] * 6, abs=1e-6)
    assert movement(run)["unexplained"] == approx(0, abs=1e-6)
    assert list(surplus(run))[6:9] == ["bonus", "retained", "data_changes"]
    for column in run.view("revenue_accounts").sort("position")["expected", "new_business", "actual"]:
        assert column[:2].sum() - column[2:-1].sum() == approx(column[-1])


def test_the_fund_s_investment_gains_and_change_of_interest_reach_neither_kind_of_earnings(run):
    steps = run.view("ev_movement_by_product").filter(product="fund")
    economic = pl.col("step").is_in(["investment", "economic_assumptions", "retained_economic"])
    assert steps.filter(step="investment")["net_worth"].item() > 1000
    assert steps.filter(economic)["net_worth"].sum() == approx(0, abs=1e-6)
    operating = run.view("ev_movement").filter(~economic, ~pl.col("step").is_in(["opening", "closing"]))
    assert run.view("value_returns")["operating_earnings"].item() == approx(operating["embedded_value"].sum())


def test_the_value_of_new_business_is_that_of_policies_with_no_bonus_yet(run):
    insured = [100_000 * 1.01**year for year in range(10)]
    values = [sum(1.018**-n for n in range(1, 10 - y)) + 60 * 1.018 ** (y - 9) for y in range(10)]
    costs = sum(
        0.01 * own * value / 70 / 1.08 ** (y + 1) for y, (own, value) in enumerate(zip(insured, values, strict=True))
    )
    assert run.view("new_business")["value"].item() == approx(2 * 0.8 * costs / 9)


def test_the_report_shows_the_bonuses_and_the_run_is_repeated_exactly(run, tmp_path):
    page = Page(run, tmp_path)
    assert page.table("Bonuses of the policies in force")["fund"][:3] == ["11", "1,100,000", "58,720"]
    assert "Retained in the with-profits fund" in page.table("Sources of profit")
    assert "Reversionary bonus" in page.words
    assert flows.verify(run.run_id, warehouse=run.warehouse).differences.is_empty()
