"""Treaties in the engine: the method's properties, and small cases in plain arithmetic."""

import copy
import tomllib

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.books import PLAIN, policies
from support.linked import table_rate
from valuary.flows.study.settings import apply_settings
from valuary.schemas.sensitivities import Shock
from valuary.schemas.study import Study
from valuary.transforms.features import feature_keys
from valuary.transforms.laws import law_table
from valuary.transforms.model import Model
from valuary.transforms.shocks import under
from valuary.transforms.valuation import present_values, terms_by_period

FEW = settings(max_examples=2)
LIVES = {"second_entry_age": 55, "second_sex": "F", "second_mortality_loading": 2.0, "survivor_share": 1.0}
WITH_A_SUM_AT_RISK = [
    {"type": "endowment", "surrender": {"rule": "share_of_reserve", "share": 0.8}},
    {"type": "endowment", "illness": "waiver", "claims_paid": "moment"},
    {"type": "term", "illness": "accelerated", "lives": "first_death", "claims_paid": "start"},
    {"type": "critical_illness"},
]
OTHERS = [{"type": "annuity", "in_advance": True, "lives": "last_survivor"}, {"type": "income_protection"}]
CASES = [(own, "original") for own in WITH_A_SUM_AT_RISK + OTHERS] + [
    (own, "risk_premium") for own in WITH_A_SUM_AT_RISK
]
EVERY_CASE = pytest.mark.parametrize(("product", "terms"), CASES, ids=str)
GROSS = ["reserve", "pv_premiums", "pv_claims", "pv_survival", "pv_surrenders", "pv_expenses", "pv_commission"]


def model(treaty=None, product=None, frames=None, valuation=None, **basis):
    raw, own = tomllib.loads(PLAIN), {"type": "term"} | (product or {})
    keys = {"products.plan": own} | {f"bases.expected.{key}": value for key, value in basis.items()}
    keys |= {f"valuation.{key}": value for key, value in (valuation or {}).items()}
    if treaty:
        rates = {"rates": "life"} if treaty["terms"] == "risk_premium" else {}
        keys |= {"products.plan.reinsurance": "main", "treaties.main": rates | treaty}
    apply_settings(raw, copy.deepcopy(keys))
    study = Study.model_validate(raw, context={"added": feature_keys()})
    return Model(study, {"tables.life": law_table(study.tables["life"])} | (frames or {}))


def reserved(treaty, product, method="net_premium", **keys):
    reserve = {"reserve": {"method": method, "basis": "expected"}}
    return model(treaty, product | reserve, lapse=0.06, inception=0.02, recovery=0.3, **keys)


def book(product):
    """A new policy, and one in force that is not in its state at issue."""
    states = {"last_survivor": ("both", "second"), "waiver": ("healthy", "sick")}
    kind = "waiver" if product["type"] == "income_protection" else product.get("illness") or product.get("lives")
    at_issue, later = states.get(kind, (None, None))
    rows = [{"current_state": at_issue}, {"current_state": later, "duration_months": 30, "sum_assured": 250_000.0}]
    return policies(*(LIVES | {"annual_premium": 9000.0, "term_years": 6, "count": 2.0} | row for row in rows))


def close(found, expected):
    return list(found) == pytest.approx(list(expected), rel=1e-9, abs=1e-6)


@EVERY_CASE
@FEW
@given(
    share=st.floats(0, 1),
    retention=st.floats(0, 200_000),
    method=st.sampled_from(["net_premium", "gross_premium", "zeroised"]),
)
def test_gross_is_ceded_plus_net_and_does_not_depend_on_the_treaty(product, terms, share, retention, method):
    treaty = {"terms": terms, "share": share, "retention": retention, "commission": [0.5, 0.1]}
    keys = {"tax": 0.25, "expenses": {"per_policy": 50, "initial_per_policy": 300}}
    net, gross = (present_values(reserved(own, product, method, **keys), book(product)) for own in (treaty, None))
    assert close(net["npv"] + net["ceded_npv"], gross["npv"])
    assert net.select(GROSS).equals(gross.select(GROSS))
    assert share or close(net["npv"], gross["npv"])


@EVERY_CASE
def test_at_the_earned_rate_the_ceded_profit_is_the_ceded_reserve_and_cash_flows(product, terms):
    treaty = {"terms": terms, "share": 0.6, "retention": 20_000, "commission": [0.5, 0.1]}
    found = present_values(reserved(treaty, product, valuation={"risk_discount": 0.05}), book(product))
    flows = found["pv_ceded_premiums"] - found["pv_ceded_commission"] - found["pv_recoveries"]
    assert close(found["ceded_npv"], found["ceded_reserve"] + flows) and found["pv_recoveries"].min() > 0


@pytest.mark.parametrize("product", WITH_A_SUM_AT_RISK + OTHERS, ids=str)
def test_ceding_everything_on_original_terms_leaves_no_profit_and_needs_no_capital(product):
    treaty, capital = {"terms": "original", "commission": [0.4, 0.03]}, {"of_reserve": 0.04, "of_sum_at_risk": 0.003}
    ceded = reserved(treaty, product, commission=[0.4, 0.03], tax=0.2, valuation={"capital": capital})
    periods = terms_by_period(ceded, book(product), ["profit", "required_capital"])
    assert periods.select(pl.max_horizontal(pl.col("profit", "required_capital").abs().max())).item() < 1e-6


@FEW
@given(interest=st.floats(0, 0.1), loading=st.floats(0.5, 3))
def test_risk_premiums_at_the_discounted_projected_rates_cede_no_profit(interest, loading):
    treaty = {"terms": "risk_premium", "rates_factor": 1 / (1 + interest)}
    fair = reserved(treaty, WITH_A_SUM_AT_RISK[0], interest=interest, valuation={"step": "year"})
    periods = terms_by_period(fair, policies({"mortality_loading": loading}))
    assert periods["ceded_profit"].abs().max() < 1e-8 < periods["ceded_premium"][0]


def test_risk_premiums_on_a_first_death_add_up_each_life_s_own_rate():
    factors = {"by": ["sex", "smoker"], "values": {"M": {"N": [0.5, 1.1]}, "F": {"S": 1.7}}}
    treaty = {"terms": "risk_premium", "retention": 40_000, "rates_factor": factors}
    couple = LIVES | {"smoker": "N", "second_smoker": "S", "mortality_loading": 1.5, "term_years": 2}
    joint = model(treaty, {"lives": "first_death"}, valuation={"step": "year"})
    found = terms_by_period(joint, policies(couple, couple | {"second_entry_age": None}))["ceded_premium"]
    first = [60_000 * 1.5 * factor * table_rate(age) for age, factor in ((40, 0.5), (41, 1.1))]
    second = [60_000 * 2 * 1.7 * table_rate(age) for age in (55, 56)]
    assert close(found, [first[0] + second[0], first[1] + second[1], *first])


def test_a_stand_alone_illness_policy_recovers_on_a_diagnosis_and_not_on_a_death():
    by_age = pl.DataFrame({"age": [30, 31], "rate": [0.004, 0.005]})  # the last rate repeats
    treaty = {"terms": "risk_premium", "share": 0.5, "rates": "illness"}
    ceded = model(treaty, {"type": "critical_illness"}, {"tables.illness": by_age}, inception=0.02)
    periods = terms_by_period(ceded, policies())
    assert close(periods["recovered"], 50_000 * periods["diagnosis_rate"])
    assert close(periods["ceded_premium"], [50_000 * 0.005 / 12] * 120)


def test_a_shock_to_mortality_moves_the_recoveries_but_not_the_reinsurer_s_rates():
    base = model({"terms": "risk_premium"}, valuation={"step": "year"})
    first_year = terms_by_period(under(base, Shock(mortality_factor=2)), policies()).row(0, named=True)
    assert close([first_year["ceded_premium"], first_year["recovered"]], [n * 100_000 * table_rate(40) for n in (1, 2)])
