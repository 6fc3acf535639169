"""A year of business on two lives and with illness, as the report, `monitor`, `explain` and `diff` show it."""

from math import exp, log

import openpyxl
import pytest

from support.commands import command
from support.reports import Page
from support.several_states import INCEPTION, INTEREST, POLICIES, STUDY, Q, write_study
from valuary import flows

# C1 is diagnosed, I1 falls sick and I2 recovers.
CLOSING = f"""{POLICIES.splitlines()[0]}
J1,joint,M,40,38,F,10,36,100000,3300,
L1,estate,M,60,58,F,10,36,100000,400,both
L2,estate,M,60,58,F,10,48,100000,400,second
I1,income,M,35,,,10,60,12000,1500,sick
I2,income,F,35,,,10,60,12000,1500,healthy
"""
EXITS = "policy_id,date,cause,amount\nC1,2027-05-01,illness,50000\nI1,2027-06-01,illness,0\nI2,2027-07-01,recovery,0\n"
PERIOD = f'[period]\nopening = "opening.toml"\nmovements = "exits.csv"\nearned = {INTEREST}\nexpenses = 0\n'


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("states")
    opening = write_study(folder).rename(folder / "opening.toml")
    (folder / "closing.csv").write_text(CLOSING)
    (folder / "exits.csv").write_text(EXITS)
    (folder / "study.toml").write_text(STUDY.replace("2026", "2027").replace("policies.csv", "closing.csv") + PERIOD)
    return flows.run(opening), flows.run(folder / "study.toml")


def test_the_report_shows_each_state_and_the_period_s_illness(runs, tmp_path):
    words = Page(runs[1], tmp_path).words
    reserve = runs[1].view("policy_results").filter(policy_id="I1")["reserve"].item()
    assert f"The life is sick in 1 policy, with reserves of {reserve:,.0f}." in words
    for shown in (
        "estate Second life only 1",
        "Diagnoses \N{MINUS SIGN}1",
        "Morbidity",
        "two lives: until the last death",
    ):
        assert shown in words
    assert "Exposures" not in words


def test_the_yearly_revenue_account_adds_up_with_illness_benefits(runs):
    year = runs[0].view("yearly_cash_flows").filter(product="dread", year=1).row(0, named=True)
    death, illness = -log(1 - Q["F"]), -log(1 - INCEPTION)
    claims = 50_000 * illness / (death + illness) * (1 - exp(-death - illness))
    assert year["illness_benefits"] == pytest.approx(claims)
    assert year["profit"] == pytest.approx(2900 * (1 + INTEREST) - claims)


def test_monitor_counts_inceptions_and_recoveries_and_proposes_their_factors(runs):
    found = flows.monitor(runs[1].run_id, by=["sex"], warehouse=runs[1].warehouse)
    counted = found.experience.filter(found.experience["actual"] > 0).select("decrement", "sex", "actual", "exposure")
    assert counted.rows() == [("inceptions", "F", 1, 1), ("inceptions", "M", 1, 1), ("recoveries", "F", 1, 1)]
    assert found.settings["bases.expected.products.income.recovery_factor"] > 1


def test_the_workbook_of_a_policy_with_states_adds_up_to_its_results(runs, tmp_path):
    command(
        "explain", "I2", "--run", runs[0].run_id, "--warehouse", runs[0].warehouse, "--output", tmp_path / "I2.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "I2.xlsx", data_only=True)
    assert "not live formulas. They add up" in book["Results"]["A3"].value
    assert {"in_force_sick", "opening_reserve_healthy", "profit_sick"} <= {
        c for row in book["Projection"].values for c in row
    }


def test_diff_counts_the_policies_that_changed_state(runs):
    changes = flows.diff(runs[0].run_id, runs[1].run_id, warehouse=runs[0].warehouse).extract
    assert changes.filter(change="changed current_state")["policies"].item() == 2
