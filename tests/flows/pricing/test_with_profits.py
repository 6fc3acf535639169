"""Pricing a with-profits contract: each analysis is right, or is refused by name."""

import pytest
from pytest import approx

from support.books import PLAIN, write_study
from support.commands import command
from support.linked import table_rate
from valuary.flows import pricing
from valuary.schemas.faults import InputError

PRODUCT = """type = "endowment"
bonus = "compound"
shareholders = 0.1
reserve = { method = "net_premium", basis = "expected" }"""
STUDY = PLAIN.replace("0.08", '0.05\nstep = "year"\ninitial_costs = "at_issue"').replace('type = "term"', PRODUCT)
STUDY += "bonus = 0.02\nterminal_bonus = 0.1\ntax = 0.2\nexpenses = { initial_per_policy = 100 }\n"
POLICY = {"entry_age": 40, "term_years": 2, "sum_assured": 10_000}
WHOLE = {"products.plan.shareholders": "none"}
Q, Q2 = table_rate(40), table_rate(41)
BENEFITS = 11_000 * (Q / 1.05 + (1 - Q) * 1.02 * (Q2 + (1 - Q2) * 1.02) / 1.05**2)
ANNUITY = 1 + (1 - Q) / 1.05
COST_OF_BONUS = BENEFITS - 10_000 * (Q / 1.05 + (1 - Q) / 1.05**2)
PREMIUM = (BENEFITS + 100) / ANNUITY


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    extract = "policy_id,entry_age,term_years,duration_months,sum_assured,attached_bonus\nA,40,2,12,10000,200\n"
    return write_study(tmp_path_factory.mktemp("price"), extract, STUDY)


@pytest.fixture(scope="module")
def shared(study):
    return pricing.study_contract(study, annual_premium=PREMIUM, **POLICY)


@pytest.fixture(scope="module")
def whole(study):
    return pricing.study_contract(study, settings=WHOLE, annual_premium=PREMIUM, **POLICY)


def test_the_premium_pays_for_the_bonuses(whole, shared):
    assert pricing.solve_premium(whole, npv=0).measures["premium"].item() == approx(PREMIUM)
    assert pricing.loadings(shared).premiums["gross_premium"].item() == approx(PREMIUM)
    assert pricing.break_even_interest(whole)["break_even_interest"].item() == approx(0.05)
    assert pricing.life_values(shared)["annuity_due"][-1] == approx(ANNUITY)


def test_a_profit_test_shows_the_transfers_and_what_they_cost_the_fund(shared, whole):
    test, undivided = pricing.profit_test(shared), pricing.profit_test(whole)
    transfers = 0.8 * COST_OF_BONUS / 9
    assert test.measures["npv", "pv_retained", "pv_cost_of_bonus"].row(0) == approx(
        (transfers, -transfers, COST_OF_BONUS)
    )
    assert test.profits["tax"].to_list() == approx(undivided.profits["tax"].to_list())
    assert (test.profits["profit"] + test.profits["retained"]).to_list() == approx(
        undivided.profits["profit"].to_list()
    )
    assert test.measures["npv_variance"].item() is None and test.premiums.equals(undivided.premiums)
    assert f"the fund loses {transfers:,.2f}" in test.notes[-1]


@pytest.mark.parametrize("liability", ["held", "benefit", "total"])
def test_the_accounts_show_the_whole_surplus(shared, liability):
    assert pricing.accounts(shared, liability=liability)["surplus"][-1] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("work", "keys"),
    [
        (pricing.solve_premium, {"margin": 0.01}),
        (pricing.solve_premium, {"npv": 0, "shape": [1, 2]}),
        (pricing.solve_premium_stream, {"profits": 0}),
        (pricing.horizon_premiums, {}),
        (pricing.break_even_interest, {}),
        (pricing.solve_reserves, {"profits": 0}),
        (pricing.reserve_deltas, {"profit_changes": 0}),
    ],
)
def test_nothing_is_solved_for_a_transfer(shared, work, keys):
    with pytest.raises(InputError, match=r'set products.plan.shareholders to "none"'):
        work(shared, **keys)


@pytest.mark.parametrize("work", [pricing.zeroise, pricing.tariff])
def test_the_reserve_s_method_cannot_be_replaced(whole, work):
    with pytest.raises(InputError, match="because it has a bonus"):
        work(whole)


def test_a_rate_book_also_serves_policies_that_have_earned_a_bonus(study):
    file = study.with_name("rates.csv")
    book = pricing.rate_book(study, settings=WHOLE, npv=0, output=file, **POLICY)
    assert book["annual_premium"].item() == approx(PREMIUM)
    assert "attached_bonus" not in file.read_text()


def test_the_command_shows_what_is_retained(study):
    asked = ["price", study, "--age", 40, "--term", 2, "--sum-assured", 10_000, "--premium", PREMIUM]
    assert f"{-0.8 * COST_OF_BONUS / 9:,.2f}" in command(*asked)
    command(*asked, "--output", page := study.with_name("price.html"))
    assert "Retained in the fund" in page.read_text(encoding="utf-8")
