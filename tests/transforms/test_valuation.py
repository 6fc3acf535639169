"""The properties that any projection must have, on a book of every product type and reserve method."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from support.books import mixed_model, mixed_policies, plain_model, policies
from valuary.schemas.sensitivities import Shock
from valuary.transforms import blocks
from valuary.transforms.engine import projection
from valuary.transforms.shocks import under
from valuary.transforms.valuation import embedded_value, present_values, terms_by_period, value

AMOUNTS = ["reserve", "pv_premiums", "pv_claims", "pv_survival", "pv_surrenders", "pv_expenses", "pv_commission"]
AMOUNTS += ["npv", "cost_of_capital", "strain"]
few = settings(max_examples=6)
options = st.fixed_dictionaries(
    {
        "valuation.step": st.sampled_from(["month", "year"]),
        "valuation.initial_costs": st.sampled_from(["first_period", "at_issue"]),
        "bases.expected.decrements": st.sampled_from(["deaths_first", "uniform", "dependent"]),
        "products.savings.claims_paid": st.sampled_from(["end", "start", "moment"]),
        "products.pension.in_advance": st.booleans(),
    }
)


@pytest.mark.slow
@few
@given(seed=st.integers(0, 99), block=st.integers(100, 5000), batch=st.integers(50, 2000), threads=st.integers(1, 4))
def test_no_result_depends_on_row_order_batch_size_or_threads(seed, block, batch, threads):
    model, book = mixed_model(), mixed_policies()
    whole = value(model, book)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_SIZE", block)
        patch.setattr(projection, "BATCH_SIZE", batch)
        patch.setattr(blocks, "MOST_THREADS", threads)
        shuffled = value(model, book.sample(fraction=1, shuffle=True, seed=seed))
    close = {"rel_tol": 1e-11, "abs_tol": 1e-8}
    assert_frame_equal(shuffled.policy_results.sort("policy_id"), whole.policy_results.sort("policy_id"), **close)
    assert_frame_equal(shuffled.cash_flows, whole.cash_flows, **close)


@pytest.mark.slow
@few
@given(count=st.floats(0, 1000))
def test_amounts_are_linear_in_count_and_ratios_do_not_move(count):
    model, book = mixed_model(), mixed_policies()
    one, many = (value(model, book.with_columns(count=pl.lit(n, pl.Float64))).policy_results for n in (1, count))
    assert_frame_equal(many.select(AMOUNTS), one.select(pl.col(AMOUNTS) * count))
    assert_frame_equal(*(results.select("margin", "irr", "irr_status", "payback_year") for results in (one, many)))


@few
@given(options, st.sampled_from(["bonds", 0.0, 0.06]))
def test_npv_is_reserve_plus_cash_flows_when_discounted_at_the_earned_rate(options, rate):
    same = {"valuation.risk_discount": rate, "bases.expected.interest": rate, "bases.expected.tax": 0}
    results = present_values(mixed_model(options | same), mixed_policies())
    outgo = results.select(pl.sum_horizontal(AMOUNTS[2:7])).to_series()
    np.testing.assert_allclose(results["npv"], results["reserve"] + results["pv_premiums"] - outgo, atol=1e-6)
    np.testing.assert_allclose(results["cost_of_capital"], 0, atol=1e-7)


@pytest.mark.slow
@few
@given(options)
def test_free_surplus_and_distributable_earnings_make_the_embedded_value(options):
    model = mixed_model(options)
    results, account, _ = value(model, mixed_policies())
    book = account.filter("in_force").group_by("period").agg(pl.exclude("product").sum()).sort("period")
    released = book["required_capital"] - book["required_capital"].shift(-1, fill_value=0)
    discount = 1.084 ** (-book["period"].to_numpy() / model.steps_per_year)
    earnings = (book["profit"] + book["interest_on_capital"] + released).to_numpy() @ discount
    free_surplus = 2_500_000 - book["required_capital"][0]
    assert embedded_value(results.lazy(), 2_500_000)["embedded_value"].item() == pytest.approx(free_surplus + earnings)


@pytest.mark.parametrize("step", ["month", "year"])
def test_a_whole_life_claim_of_one_is_worth_one_at_zero_interest(step):
    model = plain_model({"products.plan.type": "whole_life", "valuation.risk_discount": 0, "valuation.step": step})
    book = policies(*({"entry_age": age, "term_years": None, "sum_assured": 1.0} for age in range(121)))
    np.testing.assert_allclose(present_values(model, book)["pv_claims"], 1, rtol=1e-12)


@pytest.mark.slow
@few
@given(options)
def test_the_revenue_account_adds_up_and_agrees_with_the_policies(options):
    model = mixed_model(options)
    results, account, _ = value(model, mixed_policies())
    income = account["premiums"] + account["investment_income"] + account["opening_reserve"]
    lines = ["expenses", "commission", "death_claims", "survival_benefits", "surrenders", "closing_reserve", "tax"]
    np.testing.assert_allclose(income - account.select(lines).sum_horizontal(), account["profit"], atol=1e-6)
    discount = 1.084 ** (-account["period"].to_numpy() / model.steps_per_year)
    assert account["profit"].to_numpy() @ discount == pytest.approx(results["npv"].sum())

    years = pl.int_ranges("first_year", pl.col("first_year") + pl.col("signature").list.len())
    signatures = results.select("signature", year=years).explode("signature", "year").drop_nulls()
    by_year = account.group_by(year=-(-pl.col("period") // model.steps_per_year)).agg(pl.col("profit").sum())
    both = by_year.join(signatures.group_by("year").sum(), on="year", how="full").fill_null(0)
    np.testing.assert_allclose(both["signature"], both["profit"], atol=1e-6)


@pytest.mark.slow
@few
@given(options, st.integers(1, 20))
def test_the_first_steps_alone_are_those_of_the_whole_projection(options, steps):
    model, terms = mixed_model(options), ["opening_reserve", "closing_reserve", "profit", "in_force"]
    whole = terms_by_period(model, mixed_policies(), terms).filter(pl.col("step") < steps)
    assert_frame_equal(terms_by_period(model, mixed_policies(), terms, steps=steps), whole)


def test_a_shock_moves_the_experience_and_leaves_every_reserve_alone():
    base = mixed_model()
    worse = under(base, Shock(mortality_factor=1.5, interest_shift=-0.01))
    before, after = (present_values(model, mixed_policies()) for model in (base, worse))
    np.testing.assert_allclose(after["reserve"], before["reserve"], rtol=1e-12)
    assert after["pv_claims"].sum() > 1.1 * before["pv_claims"].sum()
