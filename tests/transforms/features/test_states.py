"""Two lives and illness, against plain arithmetic and the properties of the method."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm

from support.composite import checked, checked_model, valid
from valuary.schemas.faults import InputError
from valuary.transforms.valuation import present_values, terms_by_period, value

FLOWS = ["pv_premiums", "pv_claims", "pv_survival"]
AGES = st.integers(20, 85)
FEW = settings(max_examples=8)
WAIVER = {"products.plan.illness": "waiver", "bases.expected.inception": 0.03, "bases.expected.recovery": 0.25}
SICK_TABLE = {
    "tables.sick": {"law": "makeham", "a": 0.01, "b": 1e-6, "c": 1.12, "last_age": 120},
    "bases.expected.sick_mortality": "sick",
}
LAST_SURVIVOR = {"products.plan.lives": "last_survivor"}


def values(study, *changes):
    model = checked_model(study)
    return present_values(model, valid(model, *changes))


def force_of_death(age):
    """Makeham's law, integrated over the year of age."""
    return 0.00022 + 2.7e-6 * 1.124**age * 0.124 / np.log(1.124)


def test_income_protection_follows_the_exponential_of_its_forces():
    study = WAIVER | {"products.plan": {"type": "income_protection"}, "bases.expected.recovery_factor": 0.8}
    del study["products.plan.illness"]
    model = checked_model(study | {"bases.expected.lapse": 0.1})
    policy = {"duration_months": 24, "current_state": "Sick", "sum_assured": 12_000.0, "premium_frequency": 12}
    results, _, by_state = value(model, valid(model, policy | {"count": 3.0}))

    lives, sick, premiums, income = np.array([0.0, 3.0]), [], 0.0, 0.0
    for k in range(96):
        death, falls, recovers = force_of_death(42 + k // 12), -np.log(0.97), -0.8 * np.log(0.75)
        sick.append(lives[1])
        premiums += lives[0] * 500 / 12 / 1.08 ** (k / 12)
        lives = lives @ expm(np.array([[-falls - death, falls], [recovers, -recovers - death]]) / 12)
        income += lives[1] * 1000 / 1.08 ** ((k + 1) / 12)
        lives[0] *= 0.9 ** (1 / 12)
    assert results.select("pv_premiums", "pv_illness", "pv_claims").row(0) == approx((premiums, income, 0))
    assert by_state.filter(state="sick")["policies"].to_list() == approx(sick)


def test_a_diagnosis_and_a_death_share_the_exits_as_their_forces_do():
    study = {"valuation.step": "year", "products.plan.illness": "accelerated", "bases.expected.inception": 0.01}
    joint = study | {"products.plan.lives": "first_death"}
    found = values(joint, {"term_years": 1, "second_entry_age": 60}).row(0, named=True)
    death, illness = force_of_death(40) + force_of_death(60), -2 * np.log(0.99)
    paid = 100_000 * (1 - np.exp(-death - illness)) / (death + illness) / 1.08
    assert (found["pv_claims"], found["pv_illness"]) == approx((paid * death, paid * illness))


@FEW
@given(AGES, AGES, st.sampled_from(["endowment", "whole_life"]), st.sampled_from(["month", "year"]))
def test_first_death_and_last_survivor_add_up_to_the_two_single_lives(first, second, kind, step):
    study = {"valuation.step": step, "products.plan.type": kind}
    contract = {"term_years": 15 if kind == "endowment" else None}
    pair = [contract | {"entry_age": x, "second_entry_age": y} for x, y in ((first, second), (second, first))]
    joint, last = (
        values(study | {"products.plan.lives": lives}, *pair)[FLOWS] for lives in ("first_death", "last_survivor")
    )
    singles = values(study, *pair)[FLOWS].sum()
    assert (joint + last).row(0) == approx(singles.row(0))
    assert (*joint.row(0), *last.row(0)) == approx((*joint.row(1), *last.row(1)))


@FEW
@given(AGES, AGES, st.booleans())
def test_an_annuity_with_no_survivors_share_pays_what_a_single_lifes_does(first, second, in_advance):
    study = {"products.plan": {"type": "annuity", "in_advance": in_advance}}
    policy = {"entry_age": first, "term_years": None, "annual_premium": 0.0}
    lives = [policy | {"second_entry_age": second, "survivor_share": 0.0}, policy | {"second_entry_age": None}]
    single = values(study, policy)["pv_survival"].item()
    assert values(study | LAST_SURVIVOR, *lives)["pv_survival"].to_list() == approx([single, single])


@pytest.mark.parametrize("method", ["zillmer", "gross_premium", "zeroised"])
@pytest.mark.parametrize("illness", ["waiver", "accelerated"])
def test_without_inceptions_illness_changes_nothing(method, illness):
    reserve = {"method": method, "basis": "expected"} | ({"zillmer": 0.02} if method == "zillmer" else {})
    study = {"products.plan": {"type": "endowment", "reserve": reserve}, "bases.expected.lapse": 0.07}
    policy, columns = {"duration_months": 30, "annual_premium": 7000.0}, ["reserve", "npv", *FLOWS]
    ill = study | {"products.plan.illness": illness, "bases.expected.inception": 0}
    assert values(ill, policy)[columns].row(0) == approx(values(study, policy)[columns].row(0), abs=1e-6)


@FEW
@given(AGES, st.floats(0, 1), st.floats(0, 1))
def test_monthly_moves_multiply_to_the_yearly_ones_and_leave_deaths_as_they_were(age, inception, recovery):
    study = WAIVER | {"bases.expected.inception": inception, "bases.expected.recovery": recovery}
    policy = {"entry_age": age}

    def sick(step):
        model = checked_model(study | {"valuation.step": step})
        return terms_by_period(model, valid(model, policy), ["in_force_sick"])["in_force_sick"]

    assert sick("month")[::12].to_list() == approx(sick("year").to_list(), abs=1e-12)
    assert values(study, policy)["pv_claims"].item() == approx(values({}, policy)["pv_claims"].item())


def test_the_second_life_takes_its_own_keys_and_loading():
    factor = {"bases.expected.mortality_factor": {"by": "smoker", "values": {"N": 1, "S": 2}}}
    policy = {"smoker": "N", "second_smoker": "s", "second_entry_age": 55, "second_mortality_loading": 1.5}
    widow = policy | {"duration_months": 12, "current_state": "second"}
    alone = values({}, {"entry_age": 55, "duration_months": 12, "mortality_loading": 3.0})
    assert values(LAST_SURVIVOR | factor, widow)[FLOWS].row(0) == approx(alone[FLOWS].row(0))


@pytest.mark.parametrize("age", [70, 100])
def test_a_whole_life_claim_is_certain_even_if_the_sick_outlive_the_table_of_the_healthy(age):
    study = WAIVER | SICK_TABLE | {"tables.life.last_age": 100, "products.plan.type": "whole_life"}
    policy = {"entry_age": age - 1, "term_years": None, "duration_months": 12, "current_state": "sick"}
    assert values(study | {"valuation.risk_discount": 0}, policy)["pv_claims"].item() == approx(100_000)


def test_a_sick_life_beyond_the_end_of_its_table_is_an_invalid_row():
    model = checked_model(WAIVER | SICK_TABLE | {"tables.sick.last_age": 60})
    lives = ({"entry_age": 58, "duration_months": 48, "current_state": state} for state in ("healthy", "sick"))
    assert checked(model, *lives).faults.select("policy_id", "field").rows() == [("P1", "entry_age")]


def test_a_second_birth_date_gives_the_second_age():
    model = checked_model(LAST_SURVIVOR)
    born = pl.Series(["1980-06-30"]).str.to_date()[0]
    assert valid(model, {"second_birth_date": born, "duration_months": 24})["second_entry_age"].item() == 44
    with pytest.raises(InputError, match="second_entry_age"):
        valid(model, {})


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"current_state": "sick"}, "current_state", 'must be "both" or "first" or "second"'),
        ({"current_state": "first", "duration_months": 0}, "current_state", "not yet in force"),
        ({"current_state": "second", "second_entry_age": None}, "second_entry_age", "is needed"),
        ({"survivor_share": 0.5}, "survivor_share", "only to an annuity"),
        ({"second_entry_age": 200}, "second_entry_age", "between 0 and 120"),
        ({"second_entry_age": 119, "duration_months": 60}, "second_entry_age", "124 years old"),
        ({"second_sex": None}, "second_sex", "has no entry in bases.expected.mortality"),
    ],
)
def test_an_impossible_second_life_or_state_is_an_invalid_row(change, field, words):
    model = checked_model(LAST_SURVIVOR | {"bases.expected.mortality": {"M": "life", "F": "life"}})
    policy = {"second_entry_age": 38, "second_sex": "F", "duration_months": 12}
    [(found, reason)] = checked(model, policy | change).faults.select("field", "reason").rows()
    assert found == field and words in reason


@pytest.mark.parametrize(
    ("study", "key"),
    [
        (WAIVER | LAST_SURVIVOR, "products.plan.lives"),
        (WAIVER | {"products.plan.lives": "first_death"}, "products.plan.lives"),
        (WAIVER | {"products.plan.type": "unit_linked"}, "products.plan.illness"),
        (WAIVER | {"products.plan.type": "critical_illness"}, "products.plan.illness"),
        (WAIVER | {"products.plan.type": "annuity", "products.plan.illness": "accelerated"}, "products.plan.illness"),
        ({"products.plan.illness": "waiver"}, "bases.expected.inception"),
        (WAIVER | {"bases.expected.inception": "life"}, "bases.expected.inception"),
        (WAIVER | {"bases.expected.lapse": {"by": "current_state", "values": {"sick": 0}}}, "bases.expected.lapse"),
        (LAST_SURVIVOR | {"bases.expected.decrements": "uniform"}, "bases.expected.decrements"),
        (LAST_SURVIVOR | {"products.plan.reserve": {"method": "given", "values": [0]}}, "products.plan.reserve.method"),
        (
            LAST_SURVIVOR | {"products.plan.surrender": {"rule": "patria", "basis": "expected"}},
            "products.plan.surrender",
        ),
    ],
)
def test_what_the_method_does_not_cover_is_refused_by_name(study, key):
    with pytest.raises(InputError, match=key):
        checked_model(study)
