"""With-profits policies against plain arithmetic and against plain products, and the method's properties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from support.linked import table_rate
from support.with_profits import bonus_model, bonus_policies, bonuses, in_year
from valuary.schemas.sensitivities import Shock
from valuary.transforms.shocks import describe, under
from valuary.transforms.valuation import present_values, shocked_values, terms_by_period, value

FEW = settings(max_examples=5)
COSTS = {"initial_per_policy": 300, "per_policy": 40, "per_claim": 100, "inflation": 0.02}
METHODS = [{"method": "net_premium"}, {"method": "zillmer", "zillmer": 0.03}, {"method": "gross_premium"}]
RESERVES = st.sampled_from([own | {"basis": "statutory"} for own in METHODS])
RATES = st.lists(st.sampled_from([0.02, 0.0, 0.05]), min_size=1, max_size=3)
PRODUCTS = st.fixed_dictionaries(
    {
        "bonus": st.sampled_from(["compound", "simple"]),
        "reserve": RESERVES,
        "claims_paid": st.sampled_from(["moment", "end"]),
        "surrender": st.just({"rule": "share_of_reserve", "share": 0.9}),
    }
)
EXPECTED = {"lapse": 0.05, "tax": 0.25, "expenses": COSTS}
STEPS = st.sampled_from(["month", "year"])
BOOK = bonus_policies({}, {"duration_months": 36, "attached_bonus": 7000.0, "count": 3.0}, {"duration_months": -12})
SUMS = ["reserve", "npv", "pv_claims", "pv_survival", "pv_surrenders", "cost_of_capital"]


def test_the_last_two_years_of_a_policy_by_hand():
    product = {"shareholders": 0.1, "surrender": {"rule": "schedule", "values": [0.7]}}
    model = bonus_model(product, {"bonus": 0.02, "terminal_bonus": 0.1, "lapse": 0.05, "tax": 0.2}, step="year")
    policy = bonus_policies({"duration_months": 96, "attached_bonus": 20_000.0, "annual_premium": 0.0})
    q, q2 = table_rate(48), table_rate(49)
    w = 0.05 * (1 - q)
    p, insured = 1 - q - w, [120_000, 122_400, 124_848]
    reserves = [insured[0] * (q + (1 - q) / 1.03) / 1.03, insured[1] / 1.03]
    costs = [p * 2400 / 1.03 + q * 12_000, (1 - q2) * (2448 + 12_484.8) + q2 * 12_240]
    surplus = [
        reserves[0] * 1.05 - q * 132_000 - w * 84_000 - p * reserves[1],
        reserves[1] * 1.05 - 1.1 * (q2 * insured[1] + (1 - q2) * insured[2]),
    ]
    weights = np.array([1 / 1.08, p / 1.08**2])
    found = value(model, policy).policy_results.row(0, named=True)
    assert found["reserve"] == approx(reserves[0])
    assert found["pv_cost_of_bonus"] == approx(weights @ costs)
    assert found["npv"] == approx(0.8 * (weights @ costs) / 9)
    assert found["npv"] + found["pv_retained"] == approx(0.8 * (weights @ surplus))


@FEW
@given(PRODUCTS, STEPS, st.sampled_from(["endowment", "whole_life"]))
def test_with_no_bonuses_the_results_are_those_of_the_plain_product(product, step, kind):
    book = bonus_policies(*({"duration_months": n, "term_years": 10 if kind == "endowment" else None} for n in (0, 24)))
    own, plain = (
        value(bonus_model(product | {"type": kind} | keys, EXPECTED, step=step), book).policy_results
        for keys in ({}, {"bonus": None})
    )
    assert own[SUMS].to_numpy() == approx(plain[SUMS].to_numpy())
    assert own["pv_cost_of_bonus", "pv_retained"].sum().row(0) == (0, 0)


@FEW
@given(PRODUCTS, RATES, RATES, STEPS, st.sampled_from([0.1, 0.0, 0.4]), st.sampled_from(["at_issue", "first_period"]))
def test_shareholders_only_share_out_the_same_surplus(product, rates, terminal, step, share, initial_costs):
    basis = EXPECTED | {"bonus": rates, "terminal_bonus": terminal}
    (whole, *_), (shared, account, *_) = (
        value(bonus_model(product | {"shareholders": own}, basis, step=step, initial_costs=initial_costs), BOOK)
        for own in (None, share)
    )
    assert (shared["npv"] + shared["pv_retained"]).to_numpy() == approx(whole["npv"].to_numpy())
    assert shared["npv"].to_numpy() == approx(0.75 * shared["pv_cost_of_bonus"].to_numpy() * share / (1 - share))
    discount = 1.08 ** (-account["period"].to_numpy() / (12 if step == "month" else 1))
    for name in ("retained", "cost_of_bonus"):
        assert discount @ account[name].to_numpy() == approx(shared[f"pv_{name}"].sum())


@FEW
@given(st.integers(0, 90_000), st.integers(1, 119), RATES)
def test_a_paid_up_policy_holds_the_reserve_of_a_plain_one_for_its_sum_with_bonus(attached, months, rates):
    paid_up = {"duration_months": months, "annual_premium": 0.0}
    own = bonus_policies(paid_up | {"attached_bonus": float(attached)})
    plain = bonus_policies(paid_up | {"sum_assured": 100_000.0 + attached})
    expected = present_values(bonus_model({"bonus": None}), plain)["reserve"].item()
    assert present_values(bonus_model({}, {"bonus": rates}), own)["reserve"].item() == approx(expected)


STATES = {
    "one life": ({}, None),
    "waiver": ({"illness": "waiver"}, "healthy"),
    "sick": ({"illness": "waiver"}, "sick"),
    "accelerated": ({"illness": "accelerated", "lives": "first_death"}, None),
    "last survivor": ({"lives": "last_survivor"}, "both"),
}
ILL = {"inception": 0.03, "recovery": 0.3, "mortality_factor": 4}


def scheduled(kind, rates, terminal, attached, year):
    """A general product that pays what a policy of ten years does, if it has this bonus in this year."""
    insured = [1.0] * year + [1 + bonus / 100_000 for bonus in bonuses(kind, rates, 100_000, attached, year, 9)]
    death = [own * (1 + in_year(terminal, n)) for n, own in enumerate(insured[:10])]
    survival = [0] * 9 + [insured[10] * (1 + in_year(terminal, 9))]
    return {"type": "general", "bonus": None, "death": death, "survival": survival}


@pytest.mark.parametrize("kind", ["simple", "compound"])
@pytest.mark.parametrize("case", STATES)
def test_in_every_state_a_policy_pays_and_reserves_as_one_with_its_bonuses_in_a_schedule(case, kind):
    keys, state = STATES[case]
    keys = keys | {"claims_paid": "moment", "reserve": {"method": "gross_premium", "basis": "statutory"}}
    rates, terminal, reserved = [0.01, 0.02, 0.04], [0.0, 0.05, 0.1, 0.2], {"bonus": 0.01, "terminal_bonus": 0.03}
    expected, statutory = ILL | {"bonus": rates, "terminal_bonus": terminal}, ILL | reserved | {"expenses": COSTS}
    policy = {"duration_months": 30, "attached_bonus": 5000.0, "current_state": state, "annual_premium": 6000.0}

    def model(product):
        return bonus_model(keys | product, expected, statutory)

    own, book = model({"bonus": kind}), bonus_policies(policy)
    found, paying = (present_values(one, book) for one in (own, model(scheduled(kind, rates, terminal, 5000, 2))))
    benefits = [name for name in ("pv_claims", "pv_survival", "pv_illness") if name in found]
    assert found[benefits].row(0) == approx(paying[benefits].row(0))

    # In its sixth year, the reserve is that of a policy that has the projected bonus and then earns the reserve's.
    later = bonuses(kind, rates, 100_000, 5000, 2, 4)[-1]
    held, due = (
        terms_by_period(one, book, ["period", "opening_reserve"]).filter(period=65)["opening_reserve"].item()
        for one in (own, model(scheduled(kind, [0.01], [0.03], later, 5)))
    )
    assert held == approx(due) and due > 0


@pytest.mark.parametrize("case", STATES)
@pytest.mark.parametrize("method", ["net_premium", "gross_premium"])
def test_on_the_reserve_s_own_basis_the_cost_of_bonus_is_what_bonuses_add_to_the_benefits(case, method):
    keys, state = STATES[case]
    product = keys | {"reserve": {"method": method, "basis": "statutory"}}
    book = bonus_policies({"duration_months": 30, "attached_bonus": 5000.0, "current_state": state})
    own, without = (
        present_values(bonus_model(product, ILL | rates, ILL, risk_discount=0.03), book)
        for rates in ({"bonus": 0.03, "terminal_bonus": 0.2}, {})
    )
    benefits = [name for name in ("pv_claims", "pv_survival", "pv_illness") if name in own]
    assert own["pv_cost_of_bonus"].item() == approx(sum((own[benefits] - without[benefits]).row(0)))


@pytest.mark.parametrize("method", METHODS, ids=lambda own: own["method"])
def test_a_shift_in_bonus_is_a_change_of_the_projected_rate_which_stops_at_zero(method):
    product = {"reserve": method | {"basis": "statutory"}, "shareholders": 0.1}

    def model(rates):
        return bonus_model(product, EXPECTED | {"bonus": rates}, {"bonus": 0.01})

    shocks = {name: Shock().model_copy(update={"bonus_shift": own}) for name, own in (("up", 0.01), ("down", -0.02))}
    columns, book = ["reserve", "npv", "pv_retained"], BOOK[1]
    [found] = shocked_values(model([0.03] * 5 + [0.01]), shocks, book, columns, lambda _, amounts: amounts)
    for name, rates in (("up", [0.04] * 5 + [0.02]), ("down", [0.01] * 5 + [0.0])):
        assert [found[name][own][0] for own in columns] == approx(present_values(model(rates), book)[columns].row(0))
    assert found["up"]["reserve"] == approx(found["down"]["reserve"])
    assert under(model(0.03), shocks["up"]).basis("plan", "statutory").bonus == 0.01
    assert describe(shocks["up"]) == "bonus rate 1 point up"


def test_a_policy_that_is_taken_back_to_its_issue_has_no_bonus_yet():
    found = present_values(bonus_model({}, {"bonus": 0.02}, from_issue=True), BOOK)
    assert found["npv"][1] == approx(3 * found["npv"][0])
