"""Pricing on two lives and with illness. Expected values are sums of constant rates, worked out here."""

from math import log

import numpy as np
import pytest
from scipy.linalg import expm

from support.several_states import INCEPTION, INTEREST, RECOVERY, Q, write_study
from valuary import flows
from valuary.flows import pricing
from valuary.schemas.faults import InputError

YEARS = np.arange(11)
V = (1 + INTEREST) ** -YEARS.astype(float)
HIM, HER = (1 - Q["M"]) ** YEARS, (1 - Q["F"]) ** YEARS
MU, SIGMA, RHO = (-log(1 - rate) for rate in (Q["M"], INCEPTION, RECOVERY))
HEALTH = np.array([expm(year * np.array([[-SIGMA - MU, SIGMA], [RHO, -RHO - MU]])) for year in YEARS])
LIFE = {"entry_age": 40, "sex": "M", "term_years": 10, "sum_assured": 1000}
COUPLE = LIFE | {"second_entry_age": 38, "second_sex": "female"}
SURRENDERS = {"bases.expected.lapse": 0.1, "products.estate.surrender": {"rule": "share_of_reserve", "share": 0.8}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("states"))


def net_premium(alive):
    return 1000 * (-np.diff(alive) @ V[1:]) / (alive[:-1] @ V[:-1])


@pytest.mark.parametrize(("product", "alive"), [("joint", HIM * HER), ("estate", HIM + HER - HIM * HER)])
def test_two_lives_are_priced_on_their_joint_survival(study, product, alive):
    contract = pricing.study_contract(study, product, **COUPLE)
    assert pricing.solve_premium(contract, npv=0).measures["premium"].item() == pytest.approx(net_premium(alive))
    lapsing = pricing.study_contract(study, product, settings={"bases.expected.lapse": 0.1}, **COUPLE)
    assert pricing.life_values(lapsing)["annuity_due"][-1] == pytest.approx(alive[:-1] @ V[:-1])


def test_income_protection_shows_the_whole_premium_and_a_reserve_for_each_state(study):
    test = pricing.solve_premium(pricing.study_contract(study, "income", **LIFE), npv=0)
    premium = 1000 * (HEALTH[1:, 0, 1] @ V[1:]) / (HEALTH[:-1, 0, 0] @ V[:-1])
    assert test.premiums["premium"].to_list() == pytest.approx([premium] * 10)
    sick = 1000 * (HEALTH[1:8, 1, 1] @ V[1:8]) - premium * (HEALTH[:7, 1, 0] @ V[:7])
    assert test.reserves["reserve_sick"][3] == pytest.approx(sick)
    assert pricing.loadings(test.contract).premiums["net_premium"].item() == pytest.approx(premium)
    assert pricing.break_even_interest(test.contract)["break_even_interest"].item() == pytest.approx(INTEREST)
    assert pricing.accounts(test.contract)["illness_benefits"][0] == pytest.approx(1000 * HEALTH[1, 0, 1])
    assert test.measures["npv_variance"].item() is None and test.profits["profit_variance"].is_null().all()


def test_the_variance_of_critical_illness_counts_a_diagnosis(study):
    contract = pricing.study_contract(study, "dread", **LIFE, annual_premium=0)
    stays = np.exp(-(MU + SIGMA) * YEARS)
    diagnosed = -np.diff(stays) * SIGMA / (MU + SIGMA)
    variance = diagnosed @ (1000 * V[1:]) ** 2 - (diagnosed @ (1000 * V[1:])) ** 2
    assert pricing.profit_test(contract).measures["npv_variance"].item() == pytest.approx(variance)
    outcomes = pricing.loadings(contract).outcomes()
    assert outcomes.filter(outcome="diagnosis")["probability"].to_list() == pytest.approx(diagnosed)
    assert outcomes["probability"].sum() == pytest.approx(1)


def test_a_premium_for_each_year_keeps_the_reserve_and_profit_of_each_state(study):
    contract = pricing.study_contract(study, "estate", settings=SURRENDERS, **COUPLE, annual_premium=9)
    level = pricing.profit_test(contract)
    again = pricing.solve_premium_stream(contract, profits=level.profits["signature"].to_list())
    assert again.premiums["premium"].to_list() == pytest.approx([9] * 10)
    for term in ("opening_reserve_second", "profit_both", "profit_first"):
        assert again.periods[term].to_list() == pytest.approx(level.periods[term].to_list())


@pytest.mark.parametrize(
    ("analysis", "cause"),
    [
        (lambda contract: pricing.solve_reserves(contract, profits=0), "each state has its own reserve"),
        (lambda contract: pricing.reserve_deltas(contract, profit_changes=0), "each state has its own reserve"),
        (lambda contract: pricing.accounts(contract, liability="benefit"), "each state has its own reserve"),
        (lambda contract: pricing.loadings(contract).outcomes(), "each state has its own reserve"),
        (pricing.life_values, "covers illness"),
        (pricing.tariff, "covers illness"),
    ],
)
def test_an_analysis_of_one_state_is_refused_by_name(study, analysis, cause):
    with pytest.raises(InputError, match=cause):
        analysis(pricing.study_contract(study, "income", **LIFE, annual_premium=100))


def test_a_product_for_two_lives_asks_for_the_second(study):
    with pytest.raises(InputError, match="second_entry_age is required\nsecond_sex is required"):
        pricing.study_contract(study, "joint", **LIFE)


@pytest.mark.filterwarnings("ignore:life.csv")
def test_a_rate_book_for_two_lives_prices_a_policy_in_any_state(tmp_path):
    header = "policy_id,product,sex,entry_age,second_entry_age,second_sex,term_years,duration_months,sum_assured"
    study = write_study(tmp_path, f"{header},current_state\nL,estate,M,40,38,F,10,24,1000,first\n")
    grid = COUPLE | {"second_entry_age": [38, 39], "second_sex": ["M", "F"]}
    assert pricing.rate_book(study, "estate", npv=0, output=tmp_path / "rates.csv", **grid).height == 4
    run = flows.run(study, settings={"products.estate.premium_rates": "rates.csv"})
    assert run.view("policy_results")["annual_premium"].item() == round(net_premium(HIM + HER - HIM * HER), 2)
