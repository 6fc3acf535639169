"""Pricing under a treaty, on two-year contracts whose outcomes can all be listed."""

import pytest

from support.books import write_study
from support.linked import table_rate
from support.reinsured import ON_RISK_PREMIUMS, REINSURED
from valuary.flows import InputError, pricing

COVER, PREMIUM, FIRST, SECOND = 100_000, 400, table_rate(50), table_rate(51)
KEYS = {"valuation.step": "year", "valuation.risk_discount": 0.05, "treaties.main.retention": 40_000}
RISK = ON_RISK_PREMIUMS | {"treaties.main.rates_factor": 1.2}
# The net premium of each year, and the net cost of a death.
NET = [({}, [0.4 * PREMIUM] * 2, 40_000), (RISK, [PREMIUM - 72_000 * q for q in (FIRST, SECOND)], 40_000)]


@pytest.fixture
def contract(tmp_path):
    study, policy = write_study(tmp_path, "", REINSURED), {"entry_age": 50, "term_years": 2, "sum_assured": COVER}
    return lambda keys: pricing.study_contract(study, settings=KEYS | keys, annual_premium=PREMIUM, **policy)


@pytest.mark.parametrize(("keys", "premiums", "claim"), NET)
def test_the_value_and_its_variance_are_those_of_the_net_outcomes(contract, keys, premiums, claim):
    both = premiums[0] + premiums[1] / 1.05
    outcomes = [
        (FIRST, premiums[0] - claim / 1.05),
        ((1 - FIRST) * SECOND, both - claim / 1.05**2),
        ((1 - FIRST) * (1 - SECOND), both),
    ]
    mean = sum(chance * value for chance, value in outcomes)
    variance = sum(chance * (value - mean) ** 2 for chance, value in outcomes)
    measures = pricing.profit_test(contract(keys)).measures
    assert measures["npv", "npv_of_cash_flows", "npv_variance"].row(0) == pytest.approx((mean, mean, variance))
    accounts = pricing.accounts(contract(keys))
    assert [accounts["surplus"][-1], accounts["net_income"].sum()] == pytest.approx([mean * 1.05**2] * 2)


def test_a_premium_is_solved_for_the_net_profit(contract):
    costs = [72_000 * q + 40_000 * q / 1.05 for q in (FIRST, SECOND)]
    carried = (1 - FIRST) / 1.05
    solved = pricing.solve_premium(contract(RISK), npv=0).measures["premium"].item()
    assert solved == pytest.approx((costs[0] + carried * costs[1]) / (1 + carried))
    assert pricing.solve_premium_stream(contract(RISK), profits=0).premiums["premium"].to_list() == pytest.approx(costs)


@pytest.mark.parametrize("keys", [{}, RISK])
def test_the_break_even_rate_leaves_no_net_value_on_a_reserved_contract(contract, keys):
    saving = {"products.plan.type": "endowment", "products.plan.reserve": {"method": "given", "values": [0, 0.45]}}
    rate = pricing.break_even_interest(contract(keys | saving).at_premium(47_000))["break_even_interest"].item()
    at_that_rate = keys | saving | {"valuation.risk_discount": rate, "bases.expected.interest": rate}
    test = pricing.profit_test(contract(at_that_rate).at_premium(47_000))
    assert test.measures["npv"].item() == pytest.approx(0, abs=1e-6)
    parts = test.profits["cash_flow"] + test.profits["interest_on_reserve"] - test.profits["increase_in_reserve"]
    assert parts.to_list() == pytest.approx(test.profits["profit"].to_list())


@pytest.mark.parametrize(
    "analysis",
    [
        pricing.tariff,
        lambda own: pricing.solve_reserves(own, profits=0),
        lambda own: pricing.reserve_deltas(own, profit_changes=0),
    ],
)
def test_an_analysis_that_does_not_allow_for_the_treaty_is_refused(contract, analysis):
    with pytest.raises(InputError, match='"plan", because it has reinsurance'):
        analysis(contract({}))
