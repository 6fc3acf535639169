"""The properties of the method, on linked, with-profits, reinsured and multi-state policies."""

from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars import col
from polars.testing import assert_frame_equal

from support.books import plain_model, policies
from support.solvency import CURVE, solvency_model, solvency_policies
from valuary.schemas.sensitivities import Shock
from valuary.schemas.solvency import Solvency
from valuary.schemas.solvency_results import STRESSES
from valuary.transforms.shocks import under
from valuary.transforms.solvency.capital import LIFE_RISKS
from valuary.transforms.solvency.results import book_results
from valuary.transforms.solvency.totals import RUN_OFF, by_period, provisions
from valuary.transforms.valuation import present_values, terms_by_period, value

OUTGO = pl.sum_horizontal(
    f"pv_{name}" for name in ("claims", "survival", "surrenders", "expenses", "commission", "illness")
)
RISK_FREE = {"bases.best.products.linked": {"fund_growth": "bonds", "interest_shift": 0}}
STATES = {"couple": ("both", "first", "second"), "income": ("healthy", "sick")}
HELD = {"fund_value": "opening_fund", "attached_bonus": "attached_bonus"}


def valued(model, book):
    found = provisions(model, model.study.solvency, book)
    return {"by_policy": found.by_policy, **book_results(model, model.study.solvency, found.by_line, found.run_off)}


@cache
def base():
    return valued(solvency_model(), solvency_policies())


def net_outgo(model):
    return present_values(model, solvency_policies()).select(OUTGO - col("pv_premiums")).to_series().to_numpy()


def test_the_best_estimate_and_the_lasting_stresses_are_present_values_with_funds_at_the_risk_free_rate():
    model, ours = solvency_model(RISK_FREE), base()["by_policy"]
    best = net_outgo(model)
    assert ours["best_estimate"].to_list() == pytest.approx(best, rel=1e-10)
    stressed = {
        "mortality": under(model, Shock(mortality_factor=1.15)),
        "longevity": under(model, Shock(mortality_factor=0.8)),
        "expense": under(model, Shock(expense_factor=1.1, commission_factor=1.1, inflation_shift=0.01)),
        "lapse_up": under(model, Shock(set={"lapse": [1, 0.75, 0.45, 0.15]})),
        "lapse_down": under(model, Shock(set={"lapse": [0.5, 0.3, 0.15, 0.05]})),
    }
    for name, own in stressed.items():
        assert ours[name].to_list() == pytest.approx((net_outgo(own) - best).clip(0), abs=1e-7), name
        assert ours[name].sum() > 0


def test_an_interest_stress_moves_the_growth_of_the_funds_too():
    curve = base()["solvency_curves"].select(maturity=col("year").cast(float), spot="down")
    change = net_outgo(solvency_model(RISK_FREE, curve)) - base()["by_policy"]["best_estimate"].to_numpy()
    assert base()["by_policy"]["interest_down"].to_list() == pytest.approx(change, abs=1e-7)


def survivors(model, book, step):
    """The expected policies after so many months, with a row for each state."""
    for policy in book.iter_slices(1):
        now = terms_by_period(model, policy).filter(step=step)
        moved = {"duration_months": col("duration_months") + step}
        moved |= {name: now[term].item() for name, term in HELD.items() if term in now}
        for state in STATES.get(policy["product"].item(), [None]):
            count = col("count") * now[f"in_force_{state}" if state else "in_force"].item()
            yield policy.with_columns(count=count, current_state=pl.lit(state, pl.String), **moved)


def test_a_later_year_is_the_expected_survivors_valued_then_on_the_forward_curve():
    years, discount = 2, (1 + CURVE["spot"].to_numpy()) ** -CURVE["maturity"].to_numpy()
    later = CURVE.head(-years)
    later = later.with_columns(spot=(discount[years:] / discount[years - 1]) ** (-1 / later["maturity"].to_numpy()) - 1)
    book = pl.concat(survivors(solvency_model(RISK_FREE), solvency_policies(), 12 * years))
    then = valued(solvency_model({"valuation.date": f"{2026 + years}-12-31"}, later), book)["solvency_run_off"]
    expected = base()["solvency_run_off"].filter(col("year") >= years)
    assert min(expected.select(STRESSES).row(0)) > 0
    assert_frame_equal(then.select(*RUN_OFF, "life"), expected.select(*RUN_OFF, "life"), rel_tol=1e-9, abs_tol=1e-7)


@settings(max_examples=2, phases=[Phase.generate])
@given(st.floats(0, 50), st.floats(0, 0.6), st.permutations(range(8)))
def test_losses_are_linear_in_count_and_depend_on_neither_tax_nor_order(factor, tax, order):
    book = solvency_policies().with_columns(col("count") * factor)[order]
    ours = valued(solvency_model({"bases.best.tax": tax}), book)["by_policy"]
    assert_frame_equal(ours, base()["by_policy"].with_columns(col(pl.Float64) * factor)[order], abs_tol=1e-7)


def test_policies_with_states_can_all_have_a_count_of_0():
    model, book = solvency_model(), solvency_policies().filter(product="income").with_columns(count=0.0)
    assert value(model, book).cash_flows["profit"].abs().sum() == valued(model, book)["solvency"]["life"].item() == 0


def test_the_parts_add_up():
    totals, years, lines = base()["solvency"].row(0, named=True), base()["solvency_run_off"], base()["solvency_by_line"]
    assert years.select(pl.min_horizontal(STRESSES).min()).item() >= 0
    assert years.select((col("life") <= pl.sum_horizontal(LIFE_RISKS) + 1e-9).all()).item()
    by_hand = 0.06 * years["life"] @ (1 + CURVE["spot"].head(years.height)) ** -(years["year"] + 1).cast(float)
    assert [years["cost"].sum(), lines["risk_margin"].sum(), totals["risk_margin"]] == pytest.approx([by_hand] * 3)
    assert lines["line"].to_list() == ["health", "linked", "other_life", "with_profits"]
    for name in (*RUN_OFF, "interest_up"):
        assert base()["by_policy"][name].sum() == pytest.approx(totals[name])


def test_the_bridge_releases_the_profits_before_tax_at_the_earned_rate():
    untaxed = {"bases.best.tax": 0, "valuation.risk_discount": 0.045, "treaties.half.share": 0}
    book = solvency_policies().filter(col("product") != "profits")
    profits = present_values(solvency_model(untaxed), book)["npv"].sum()
    lines = base()["solvency_by_line"].filter(col("line") != "with_profits")
    assert (lines["reserve"] - lines["at_earned_rate"]).sum() == pytest.approx(profits)


def test_neither_the_sick_nor_an_annuity_in_payment_take_part_in_the_mass_lapse():
    ours = {row["policy_id"]: row for row in base()["by_policy"].to_dicts()}
    assert ours["sick"]["best_estimate"] < 0 and ours["sick"]["lapse_mass"] == 0
    assert ours["critical"]["lapse_mass"] == pytest.approx(-0.4 * ours["critical"]["best_estimate"])
    model = solvency_model()
    annuity = by_period(model, model.study.solvency, solvency_policies().filter(product="deferred"))
    paid = dict(annuity["period", "solvency_surrender_value"].rows())
    assert paid[24] == 0 < paid[25] < paid[47] and paid[48] == 0
    linked = by_period(model, model.study.solvency, solvency_policies().filter(product="linked"))
    assert linked["solvency_surrender_value"][0] == pytest.approx((1 - 0.2) * 2300)


@pytest.mark.parametrize(
    "rule",
    [
        {"rule": "share_of_reserve", "share": 0.8, "from_year": 3},
        {"rule": "schedule", "values": [0.1, 0.2, 0.5]},
        {"rule": "zillmerised", "basis": "expected", "zillmer": 0.03},
        {"rule": "patria", "basis": "expected", "zillmer": 0.03},
    ],
)
def test_the_mass_lapse_pays_the_surrender_value_of_the_step_just_ended(rule):
    product = {"type": "endowment", "reserve": {"method": "net_premium", "basis": "expected"}, "surrender": rule}
    model = plain_model({"products.plan": product, "bases.expected.lapse": 0.05})
    closing = terms_by_period(model, policies({}), ["surrender_value"])["surrender_value"]
    opening = by_period(model, Solvency(curve=0.03), policies({"duration_months": 12}))["solvency_surrender_value"]
    assert opening.to_list() == pytest.approx(closing[11:-1].to_list())


def test_a_catastrophe_strikes_both_lives():
    costless = {"bases.best.expenses": {}, "bases.best.commission": 0, "valuation.step": "year"}
    model = solvency_model(
        costless | {"products.couple": {"type": "term", "lives": "last_survivor"}, "solvency.curve": 0}
    )
    couple = solvency_policies().filter(product="couple").with_columns(term_years=4, premium_term_years=4, count=1.0)
    qa, qb = (1 - np.exp(-0.002 - 3e-5 * 1.11**age * 0.11 / np.log(1.11)) for age in (91, 89))
    loss = valued(model, couple)["by_policy"]["catastrophe"].item()
    assert loss == pytest.approx(10_000 * ((qa + 0.0015) * (qb + 0.0015) - qa * qb))
