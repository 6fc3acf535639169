"""What must hold for any group, whatever happens to it. Cash flows are counted here, without the engine."""

import random

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from support.ifrs17 import MATURITIES, RISK, checked, first_run, next_run, office
from valuary.transforms.ifrs17.curves import LockedIn, locked_in
from valuary.transforms.ifrs17.expected import expect
from valuary.transforms.ifrs17.fulfilment import Basis
from valuary.transforms.valuation import terms_by_period, value

COVER, TERM = 10_000.0, 3
ONE_STATE = ["term", "savings", "loan", "annuity", "critical"]
ENDOWMENTS = ("savings", "waiver", "couple")
# Each move that a state allows: the row of the exits, and the state that it leads to.
MOVES = {
    "healthy": ({"cause": "illness"}, "sick"),
    "sick": ({"cause": "recovery"}, "healthy"),
    "both": ({"cause": "death", "life": 1}, "second"),
}
AT_ISSUE = {"waiver": "healthy", "income": "healthy", "couple": "both"}


def policy(product, months, price=1.0):
    premium = {"annuity": 3 * COVER, "income": 0.1 * COVER}.get(
        product, COVER * (0.4 if product in ENDOWMENTS else 0.03)
    )
    row = {"policy_id": product, "product": product, "duration_months": months, "count": 10.0, "sum_assured": COVER}
    row |= {"annual_premium": price * premium, "premium_term_years": 1 if product == "annuity" else TERM}
    return row | {"current_state": AT_ISSUE.get(product)}


def a_year_of(row, chance):
    """The row a year later, its exits, and its premiums less benefits."""
    product, state, lives, year = row["product"], row["current_state"], row["count"], row["duration_months"] // 12
    cash, exits = lives * row["annual_premium"] * (year < row["premium_term_years"] and state != "sick"), []
    if state in MOVES and chance.random() < 0.5:
        move, state = MOVES[state]
        exits.append(move)
    else:
        causes = (
            ["death"] * (state != "both") + ["surrender"] * (state != "sick") + ["illness"] * (product == "critical")
        )
        for cause in [cause for cause in causes if chance.random() < 0.6]:
            exits.append(
                {"cause": cause, "count": 1.0, "amount": chance.uniform(0, COVER), "life": 1 + (state == "second")}
            )
            lives, cash = lives - 1, cash - exits[-1]["amount"]
    is_paid = (
        product == "annuity" or (product, state) == ("income", "sick") or (product in ENDOWMENTS and year == TERM - 1)
    )
    later = row | {"duration_months": 12 * year + 12, "count": lives, "current_state": state}
    return later, [own | {"policy_id": product} for own in exits], cash - lives * COVER * is_paid


def a_life(chance, products, months):
    """Every valuation until the last policy has gone, with the net cash flow. Each year has new assumptions."""

    def model(year):
        risk = RISK | {"cost_of_capital": 0.06} if chance.random() < 0.5 else RISK
        spot = chance.uniform(-0.01, 0.06), chance.uniform(-0.02, 0.02)
        return office(year, products, spot, risk, mortality_factor=chance.uniform(0.5, 3), lapse=chance.uniform(0, 0.3))

    rows, cash = [policy(product, months, chance.uniform(0.5, 1.5)) for product in products], 0.0
    balances = [(f"{name}/2026/other", *chance.sample([0.0, 900.0], 2), 300.0) for name in products if months]
    runs = [first_run(model(2026), rows if months else [], balances)]
    for year in range(2027, 2027 + TERM - months // 12):
        rows, exits, flows = zip(*(a_year_of(row, chance) for row in rows), strict=True)
        expenses = chance.uniform(0, 5000)
        runs.append(next_run(runs[-1], model(year), rows, [own for some in exits for own in some], expenses))
        cash += sum(flows) - expenses
    return runs, cash


@settings(max_examples=2)
@given(st.integers(0, 10**6), st.sampled_from(ONE_STATE), st.sampled_from(list(AT_ISSUE)), st.sampled_from([0, 12]))
@example(1, "critical", "couple", 0)
@example(2, "loan", "income", 12)
def test_over_a_life_profit_is_the_net_cash_flow_and_nothing_is_unexplained(seed, plain, with_states, months):
    (first, *later), cash = a_life(random.Random(seed), [plain, with_states], months)
    assert sum(run.profit for run in later) == pytest.approx(cash + first.liability, abs=1e-6)
    for run in later:
        for table in ("ifrs17_components", "ifrs17_coverage"):
            left = run.tables[table].filter(source="unexplained").select(pl.col(pl.Float64))
            assert left.to_numpy() == pytest.approx(np.zeros((2, 3)), abs=1e-6)
        both = run.tables["ifrs17_groups"]["csm", "loss_component"].to_numpy()
        assert (both.min(axis=1) == 0).all()
    assert [later[-1].total(name) for name in ("csm", "loss_component", "acquisition")] == [0, 0, 0]
    if not months:
        sources = ("premiums", "investment_components", "finance")
        due = sum(run.row("coverage", source)["remaining_coverage"] for run in later for source in sources)
        assert sum(run.total("revenue") for run in later) == pytest.approx(due)


def forward_curve(model):
    discount = model.discount("current", 0.0, len(MATURITIES))
    return (discount[2:] / discount[1]) ** (-1 / np.arange(1, len(MATURITIES))) - 1


@settings(max_examples=2)
@given(slope=st.floats(-0.02, 0.03), cost=st.sampled_from([{}, {"cost_of_capital": 0.06}]))
def test_a_year_that_goes_as_expected_has_no_estimates_or_experience_and_follows_the_run_off(slope, cost):
    model, rows = office(2026, ONE_STATE, (0.02, slope + 0.01), RISK | cost), [policy(name, 12) for name in ONE_STATE]
    first = first_run(model, rows, [(f"{name}/2026/other", 900.0, 0.0, 300.0) for name in ONE_STATE])
    year, exits, later, expenses = terms_by_period(model, first.policies, steps=1), [], [], 0.0
    for row, t in zip(rows, year.fill_null(0.0).iter_rows(named=True), strict=False):
        ways = {"death": "death_rate", "surrender": "lapse_rate", "illness": "diagnosis_rate"}
        for (cause, rate), paid in zip(
            ways.items(), ("death_claims", "surrender_claims", "illness_claims"), strict=True
        ):
            if t[rate]:
                exits.append(
                    {"policy_id": row["product"], "cause": cause, "count": 10 * t[rate], "amount": 10 * t[paid]}
                )
        later.append(row | {"duration_months": 24, "count": 10 * t["persistency"]})
        expenses += 10 * (t["regular_expenses"] + t["commission"] + t["claim_expenses"])
    run = next_run(first, office(2027, ONE_STATE, forward_curve(model), RISK | cost), later, exits, expenses)
    for source in ("estimates", "experience"):
        assert list(run.row("components", source).values()) == pytest.approx([0, 0, 0], abs=1e-7)
    foreseen = first.tables["ifrs17_run_off"].row(1, named=True)
    for name in ("present_value", "risk_adjustment", "csm"):
        assert foreseen[name] == pytest.approx(run.total(name))
    assert foreseen["csm_release"] == pytest.approx(-run.row("components", "csm_release")["csm"])


def test_with_states_the_expected_closing_balance_is_that_of_the_expected_lives_in_each_state():
    cost = {"cost_of_capital": 0.06}
    model = office(2026, list(AT_ISSUE), (0.02, 0.03), RISK | cost)
    policies = checked(model, [policy(name, 12) for name in AT_ISSUE]).head(len(AT_ISSUE))
    lives = value(model, policies).policies_by_state.filter(period=2)["product", "state", "policies"].rows()
    rows = [
        policy(name, 24) | {"policy_id": name + state, "current_state": state, "count": n} for name, state, n in lives
    ]
    closing = first_run(office(2027, list(AT_ISSUE), forward_curve(model), RISK | cost), rows)
    basis = Basis(model, model.study.ifrs17, model, LockedIn(locked_in(model, 0.0, model.study.valuation.date), model))
    expected = expect(basis, policies.with_columns(group_id=pl.lit("all"), new_=False), 1)
    assert len(rows) == 7
    for name in ("present_value", "risk_adjustment", "service_value"):
        assert expected[f"expected_{name}"].sum() == pytest.approx(closing.total(name))


def test_without_a_risk_adjustment_the_closing_curve_changes_only_the_finance_expenses():
    products, chance = ["term", "waiver"], random.Random(1)
    rows = [policy(name, 12) for name in products]
    first = first_run(
        office(2026, products, risk={}), rows, [(f"{name}/2026/other", 9e4, 0.0, 0.0) for name in products]
    )
    rows, exits, _ = zip(*(a_year_of(row, chance) for row in rows), strict=True)
    low, high = (
        next_run(
            first, office(2027, products, (rate, 0.01), risk={}), rows, [own for some in exits for own in some], 900
        )
        for rate in (0.01, 0.06)
    )
    for name in ("csm", "revenue", "service_expenses"):
        assert low.tables["ifrs17_groups"][name].to_list() == pytest.approx(
            high.tables["ifrs17_groups"][name].to_list()
        )
    assert low.total("finance_expenses") > high.total("finance_expenses") + 1000


@pytest.mark.parametrize("cost", [None, 0.06])
def test_the_risk_adjustment_of_an_annuity_matches_plain_arithmetic(cost):
    """Lighter mortality is its adverse direction. It has two payments to come, and does not lapse."""
    ages = np.array([61, 62])
    deaths = 1 - np.exp(-0.00022 - 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124))

    def values(factor=1.0, upkeep=20.0):
        last = upkeep + (1 - factor * deaths[1]) * COVER / 1.03
        return np.array([upkeep + (1 - factor * deaths[0]) * (COVER + last) / 1.03, last])

    margin = values(factor=0.9) + values(upkeep=21.0) - 2 * values()
    wanted = margin[0] if cost is None else cost * (margin[0] + (1 - deaths[0]) * margin[1] / 1.03) / 1.03
    run = first_run(
        office(2026, ["annuity"], risk=RISK | {"cost_of_capital": cost} if cost else RISK), [policy("annuity", 12)]
    )
    assert (run.total("present_value"), run.total("risk_adjustment")) == pytest.approx((10 * values()[0], 10 * wanted))
