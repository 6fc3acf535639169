"""EIOPA's curves and lifelib's life stresses."""

import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.books import plain_model, policies
from support.worked_examples import FOLDER, Case
from valuary.schemas.rate_sources import Extrapolation
from valuary.schemas.solvency import GivenModules, Solvency
from valuary.transforms.blocks import blocks
from valuary.transforms.smith_wilson import NoFit, extrapolated
from valuary.transforms.solvency.capital import basic_scr, with_life_risk, yearly_costs
from valuary.transforms.solvency.curves import DOWN, UP, stressed_spots
from valuary.transforms.solvency.stresses import Liability, Stresses


def yearly(spots):
    return pl.DataFrame({"maturity": np.arange(1.0, len(spots) + 1), "spot": np.array(spots, float)})


def test_smith_wilson_finds_eiopa_s_alpha_weights_and_rates():
    figures = {}
    for name, own in json.loads((FOLDER / "solvency-smith-wilson.json").read_text())["inputs"].items():
        later_rates_are_ignored = yearly([*own["spot"], 0.09])
        fit = extrapolated(later_rates_are_ignored, Extrapolation(ufr=own["ufr"], last_liquid=own["last_liquid"]))
        figures |= {f"{name}:alpha": fit.alpha, f"{name}:qb": fit.weights, f"{name}:spot": fit.curve["spot"]}
    Case("solvency-smith-wilson").holds(figures)


@given(st.floats(-0.005, 0.05), st.floats(-0.001, 0.001), st.integers(1, 25), st.floats(0.02, 0.05))
def test_a_fitted_curve_passes_through_its_inputs_and_converges(level, slope, years, ufr):
    spots = level + slope * np.sqrt(np.arange(years))
    fitted = extrapolated(yearly(spots), Extrapolation(ufr=ufr, last_liquid=years)).curve["spot"].to_numpy()
    assert fitted[:years] == pytest.approx(spots, abs=1e-10)
    end = max(60, years + 40)
    assert abs((end + 1) * np.log1p(fitted[end]) - end * np.log1p(fitted[end - 1]) - np.log1p(ufr)) <= 1e-4


@pytest.mark.parametrize("alpha", [None, 0.3])
def test_rates_that_are_flat_at_the_ultimate_rate_stay_flat(alpha):
    fit = extrapolated(yearly([0.033] * 12), Extrapolation(ufr=0.033, last_liquid=10, alpha=alpha))
    assert (fit.alpha, fit.curve["spot"].to_list()) == (alpha or 0.05, pytest.approx([0.033] * 150))


@pytest.mark.parametrize(
    ("spots", "keys", "words"),
    [
        ([0.02] * 10, {"last_liquid": 20}, "the curve ends at 10"),
        ([0.02] * 10, {"last_liquid": 0.5}, "no rate to fit"),
        ([0.01] * 10, {"last_liquid": 10, "convergence": 1}, "no alpha up to 1"),
        ([0.2] * 10, {"last_liquid": 10, "alpha": 0.05}, "discount factor that is not above 0"),
    ],
)
def test_a_curve_that_cannot_be_fitted_is_refused(spots, keys, words):
    with pytest.raises(NoFit, match=words):
        extrapolated(yearly(spots), Extrapolation(ufr=0.033, **keys))


def test_the_interest_stresses_match_eiopa_s_shocked_curves():
    case = Case("solvency-interest-stress")
    assert (UP[:20], DOWN[:20]) == (case.given.up_per_cent, case.given.down_per_cent)
    case.holds(stressed_spots(np.array(case.given.spot)))


def test_a_negative_rate_is_not_stressed_downwards():
    stressed = stressed_spots(np.full(150, -0.02))
    assert (stressed["down"][0], stressed["up"][0], stressed["up"][-1]) == pytest.approx((-0.02, -0.006, -0.01))


def test_the_life_stresses_and_risk_margins_match_lifelib_s_term_assurance():
    case = Case("solvency-life-stresses")
    own, years = case.given, np.arange(case.given.term)
    table = pl.DataFrame({"age": own.age + years, "duration": pl.Series([None] * own.term, dtype=pl.Int32), "q": own.q})

    def rises(commission):
        basis = {"mortality": "life", "interest": 0, "lapse": own.lapse, "commission": commission}
        basis |= {"decrements": "dependent", "lapse_in_final_period": True}
        costs = {"initial_per_policy": own.initial_costs, "per_policy": own.per_policy, "of_premium": own.of_premium}
        surrender = {"rule": "schedule", "values": [value / own.sum_assured for value in own.surrender_value]}
        settings = {"valuation.step": "year", "bases.expected": basis | {"expenses": costs}}
        model = plain_model(settings | {"products.plan.surrender": surrender}, {"tables.life": table})
        policy = {"entry_age": own.age, "term_years": own.term, "sum_assured": own.sum_assured}
        [block] = blocks(model, policies(policy | {"annual_premium": own.premium}))
        liability = Liability(Stresses(model, Solvency(curve=own.interest)), block)
        terms = {"best_estimate": liability.best_estimate, **liability.rises()}
        liability.t.define(**{name: term * liability.t.in_force for name, term in terms.items()})
        return liability.base.by_period(list(terms))

    def margin(life, rule):
        keys = Solvency(curve=own.interest, risk_margin=rule).risk_margin_on(None)
        return yearly_costs(life.to_numpy(), (1 + own.interest) ** -(years + 1.0), keys).sum()

    ours, theirs = rises(own.commission), pl.DataFrame(own.their_changes).with_columns(catastrophe=0.0)
    life, their_life = (with_life_risk(rows.select(pl.all().clip(0)))["life"] for rows in (ours, theirs))
    figures = ours.to_dict() | {"life": life, "basic_scr": basic_scr(life[0], GivenModules(**own.given))}
    figures |= {f"risk_margin_{rule}": margin(life, rule) for rule in ("eu", "eu_2027", "uk")}
    figures |= {"life_from_their_changes": their_life, "risk_margin_from_their_changes": margin(their_life, "eu")}
    case.holds(figures | {"expense_at_issue_without_first_commission": rises([0, *own.commission[1:]])["expense"][0]})
