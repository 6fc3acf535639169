"""Papakonstantinou and Paparodopoulos, A Profit Testing Model for a Life Insurance Company."""

import numpy as np
from cases import Case, one, zillmer_endowment

from valuary.flows import pricing

CASE = Case("endowment-zillmer")
GIVEN = CASE.given
COMPANY = ["portfolio_profits", "pvfp", "goodwill", "appraisal_value"]
SURPLUS = [name for name in CASE.expected if name.startswith("surplus_")]


def application(name):
    test = pricing.profit_test(zillmer_endowment(GIVEN, name))
    measures = one(test.measures)
    figures = test.cash.to_dict() | test.profits.to_dict() | vars(measures)
    return figures | {
        "profit_vector": test.profits["profit"],
        "npv_over_first_premium": measures.npv_per_premium,
        "npv_over_initial_commission": measures.npv_per_commission,
        "discounted_payback_year": measures.payback_year,
        "peak_strain": measures.strain,
        "peak_strain_discounted": measures.discounted_strain,
    }


def sensitivities():
    shock, term = GIVEN.sensitivities, GIVEN.term
    per_thousand, more = 1000 * GIVEN.alpha, shock["expense_factor"]
    changes = {
        "earned_rate": {"interest": shock["earned_rate"]},
        "risk_discount_rate": {"risk_discount": shock["risk_discount_rate"]},
        "mortality": {"q": np.array(GIVEN.q) * shock["mortality_factor"]},
        "expenses": {
            "expenses_per_thousand": per_thousand * more,
            "expenses_of_premium": GIVEN.gamma * more,
            "commission": [more] + [0] * (term - 1),
        },
        "inflation": {"expenses_per_thousand": per_thousand * (1 + shock["inflation"]) ** np.arange(term)},
        "surrenders": {
            "lapse": [shock["surrender_rate"]] * (term - 1) + [0],
            "surrender_share": shock["surrender_share_of_reserve"],
        },
        "tax": {"tax": shock["tax_rate"]},
    }
    tests = {name: pricing.profit_test(zillmer_endowment(GIVEN, **change)) for name, change in changes.items()}
    return {f"npv_{name}": one(test.measures).npv for name, test in tests.items()}


def test_endowment_zillmer_profit_test():
    first, second = application("app1"), application("app2")
    priced = zillmer_endowment(GIVEN, "app1")
    loadings = pricing.loadings(priced)
    unrounded = one(pricing.profit_test(loadings.contract).measures)
    on_tariff = pricing.tariff(priced, alpha=GIVEN.zillmer_rate).years
    CASE.holds(
        {
            **first,
            **{f"app1_{name}": figure for name, figure in first.items()},
            **{f"app2_{name}": figure for name, figure in second.items()},
            **vars(one(loadings.premiums)),
            **sensitivities(),
            "expenses": first["expenses"] + first["commission"],
            "in_force_at_start": first["in_force"],
            "survival_probability": first["persistency"],
            "app1_npv_at_unrounded_premium": unrounded.npv,
            "app1_npv_of_cash_flows_at_unrounded_premium": unrounded.npv_of_cash_flows,
            "net_premium_reserves": loadings.reserves["benefit_reserve"],
            "zillmer_reserves": pricing.profit_test(priced).reserves["reserve"],
            "zillmer_reserves_unfloored": [*on_tariff["opening_reserve"], 0],
            "value_per_policy_by_duration": [*second["value_of_profits"], 0],
        },
        leaving=COMPANY + SURPLUS,
    )
