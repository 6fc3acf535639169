"""Random combinations of product types and features. Each is refused by name, or keeps the method's identities."""

import datetime as dt
import random

import polars as pl
import pytest
from pytest import approx

from support.composite import checked_model, valid
from valuary.cli.example.experience import simulate_year
from valuary.schemas.faults import InputError
from valuary.transforms.features.states.keys import states_of
from valuary.transforms.period import surplus
from valuary.transforms.period.cohorts import Span, match
from valuary.transforms.period.exits import valid_exits
from valuary.transforms.period.expenses import EXPECTED_COSTS, spending
from valuary.transforms.period.ledger import enter
from valuary.transforms.period.movement import movement, steps_by_product
from valuary.transforms.valuation import present_values

DATES = dt.date(2026, 12, 31), dt.date(2027, 12, 31)
SEEDS = range(12)
TYPES = ["term", "whole_life", "endowment", "endowment", "pure_endowment", "credit_life", "annuity", "general"]
TYPES += ["critical_illness", "income_protection", "unit_linked"]
OWN_KEYS = {
    "credit_life": {"loan_rate": 0.05},
    "annuity": {"guarantee_years": 3, "in_advance": True},
    "general": {"death": [1, 2], "survival": [0, 0.1]},
    "unit_linked": {"management_charge": 0.01},
}
CHOICES = {
    "lives": [None, "first_death", "last_survivor"],
    "illness": [None, None, "waiver", "accelerated"],
    "bonus": [None, None, "simple", "compound"],
    "reinsurance": [None, "original", "risk"],
    "claims_paid": ["end", "start", "moment"],
    "surrender": [None, {"rule": "share_of_reserve", "share": 0.8}, {"rule": "schedule", "values": [0.01, 0.05]}],
}
RESERVES = [{"method": "net_premium"}, {"method": "zillmer", "zillmer": 0.02}]
RESERVES += [{"method": "gross_premium"}, {"method": "zeroised"}]
RATES = {"mortality": "life", "inception": 0.08, "recovery": 0.4, "sick_mortality": "impaired", "bonus": 0.01}
STUDY = {
    "valuation.capital": {"of_reserve": 0.04, "of_sum_at_risk": 0.003},
    "tables.impaired": {"law": "makeham", "a": 0.03, "b": 5e-6, "c": 1.12, "last_age": 120},
    "treaties.original": {"terms": "original", "share": 0.7, "retention": 30_000, "commission": [0.5, 0.1]},
    "treaties.risk": {"terms": "risk_premium", "share": 0.6, "rates": "life", "rates_factor": 1.1},
    "bases.prudent": RATES | {"interest": 0.02, "mortality_factor": 1.3, "expenses": {"per_policy": 80}},
    "bases.expected": RATES | {"interest": 0.05, "lapse": 0.1, "commission": 0.03, "bonus": 0.02, "tax": 0.2},
    "bases.expected.terminal_bonus": 0.1,
    "bases.expected.expenses": {"initial_per_policy": 300, "per_policy": 50, "per_claim": 200, "inflation": 0.02},
}


def is_refused(product):
    """The manual's table of what combines."""
    kind, lives, bonus, treaty = (product.get(key) for key in ("type", "lives", "bonus", "reinsurance"))
    illness = product.get("illness") or (kind if kind in ("critical_illness", "income_protection") else None)
    method = product["reserve"]["method"]
    if kind == "unit_linked":
        return bool(lives or illness or bonus or treaty or product.get("surrender") or method != "zeroised")
    return bool(
        (product.get("illness") and kind in ("critical_illness", "income_protection"))
        or (illness == "accelerated" and kind in ("annuity", "pure_endowment"))
        or (lives and illness and (lives == "last_survivor" or illness in ("waiver", "income_protection")))
        or (bonus and (treaty or kind not in ("whole_life", "endowment") or method == "zeroised"))
        or (treaty == "risk" and (kind in ("annuity", "income_protection") or lives == "last_survivor"))
    )


def draw_product(draw):
    kind, reserve = draw.choice(TYPES), draw.choice(RESERVES) | {"basis": "prudent"}
    keys = {key: value for key, choices in CHOICES.items() if (value := draw.choice(choices))}
    keys |= {"shareholders": 0.1} if "bonus" in keys and draw.random() < 0.5 else {}
    return {"type": kind, "reserve": reserve} | OWN_KEYS.get(kind, {}) | keys


def draw_policy(draw, name, product, states):
    months, kind = draw.choice([-5, 0, 1, 24, 37, 60, 111]), product["type"]
    joint = "lives" in product and draw.random() < 0.85
    return {
        "product": name,
        "entry_age": draw.randint(45, 80),
        "duration_months": months,
        "term_years": None if kind == "whole_life" else 10,
        "premium_term_years": draw.choice([1, 5, 10]),
        "sum_assured": draw.choice([20_000.0, 100_000.0]),
        "annual_premium": draw.uniform(500, 9000),
        "premium_frequency": draw.choice([1, 12]),
        "count": float(draw.choice([1, 30])),
        "second_entry_age": draw.randint(45, 80) if joint else None,
        "current_state": draw.choice(states) if states and months > 0 and (joint or "sick" in states) else None,
        "survivor_share": 0.6 if kind == "annuity" and "both" in states else 1.0,
        "attached_bonus": 3000.0 * ("bonus" in product and months > 12),
        "fund_value": 9000.0 * (kind == "unit_linked" and months > 0),
    }


@pytest.fixture(scope="module", params=SEEDS)
def office(request):
    """The keys of a study with three products that are allowed, and policies for them."""
    draw, products = random.Random(request.param), {}
    while len(products) < 3:
        if not is_refused(product := draw_product(draw)):
            products[f"plan{len(products)}"] = product
    study = STUDY | {"products": products, "valuation.step": draw.choice(["month", "year"])}
    study["valuation.initial_costs"] = draw.choice(["first_period", "at_issue"])
    model = checked_model(study)
    states = {name: states_of(own) for name, own in model.study.products.items()}
    rows = [draw_policy(draw, name, own, states[name]) for name, own in products.items() for _ in range(12)]
    if model.steps_per_year == 1:
        rows = [row | {"duration_months": -(-row["duration_months"] // 12) * 12 % 120} for row in rows]
        rows = [row for row in rows if row["duration_months"] or not (row["current_state"] or row["fund_value"])]
    return study, valid(model, *rows)


def test_a_combination_is_refused_exactly_where_the_manual_says():
    draw = random.Random(16)
    for product in (draw_product(draw) for _ in range(150)):
        if is_refused(product):
            with pytest.raises(InputError, match=r"products\.plan\."):
                checked_model(STUDY | {"products.plan": product})
        else:
            checked_model(STUDY | {"products.plan": product})


def column(results, name):
    return results[name] if name in results else 0 * results["npv"]


def test_at_the_earned_rate_the_value_is_the_reserve_and_the_cash_flows(office):
    study, book = office
    results = present_values(checked_model(study | {"valuation.risk_discount": 0.05, "bases.expected.tax": 0}), book)
    income = ["reserve", "pv_premiums", "pv_ceded_commission", "pv_recoveries"]
    outgo = ["pv_claims", "pv_illness", "pv_survival", "pv_surrenders", "pv_expenses", "pv_commission"]
    outgo += ["ceded_reserve", "pv_ceded_premiums", "pv_retained"]
    balance = sum(column(results, name) for name in income) - sum(column(results, name) for name in outgo)
    assert results["npv"].to_list() == approx(balance.to_list(), abs=1e-5)
    assert results["cost_of_capital"].abs().max() < 1e-6


def test_no_policy_takes_its_results_from_a_neighbour_that_differs_in_one_column():
    """Like policies share their rates and reserves, so every column that matters must set them apart."""
    reserve = {"reserve": {"method": "net_premium", "basis": "prudent"}, "reinsurance": "original"}
    model = checked_model(STUDY | {"products.plan": {"type": "annuity", "lives": "last_survivor"} | reserve})
    policy = {"entry_age": 65, "duration_months": 24, "annual_premium": 0.0, "sum_assured": 50_000.0}
    policy |= {"second_entry_age": 60, "second_mortality_loading": 1.0, "survivor_share": 0.5, "current_state": "both"}
    others = {"second_entry_age": 70, "second_mortality_loading": 2.0, "survivor_share": 1.0, "current_state": "second"}
    book = valid(model, policy, *(policy | {name: own} for name, own in others.items()))
    together = present_values(model, book).select("reserve", "npv")
    alone = pl.concat(present_values(model, row) for row in book.iter_slices(1)).select("reserve", "npv")
    assert together.to_numpy() == approx(alone.to_numpy()) and together["reserve"].n_unique() == book.height


def test_gross_is_ceded_plus_net(office):
    study, book = office
    kept = {name: {k: v for k, v in own.items() if k != "reinsurance"} for name, own in study["products"].items()}
    net, gross = (present_values(checked_model(own), book) for own in (study, study | {"products": kept}))
    assert (net["npv"] + column(net, "ceded_npv")).to_list() == approx(gross["npv"].to_list(), abs=1e-5)
    assert net["reserve"].to_list() == approx(gross["reserve"].to_list())


def test_a_year_leaves_nothing_unexplained_in_the_surplus_or_the_movement_in_value(office):
    study, opening = office
    changed = {"valuation.date": DATES[1], "bases.prudent.interest": 0.015, "bases.expected.inception": 0.1}
    span = Span(checked_model(study), checked_model(study | changed))
    year = simulate_year(span.opening, opening, seed=1, mortality=4, illness=3)
    closing, exits = (rows.with_columns(file=pl.lit("f"), row=pl.int_range(pl.len())) for rows in year[:2])
    closing, covered = closing.cast({"count": pl.Float64}), {"two_lives": span.two_lives, "illness": span.illness}
    cohorts = match(span, opening, closing, valid_exits(exits, pl.DataFrame(), *DATES, **covered))
    ledger, _, rates = enter(span, cohorts, closing, present_values(span.closing, closing), 0.003)
    costs = ledger.select(EXPECTED_COSTS).sum().row(0, named=True)
    book = surplus.shared(rates, span, spending({"regular": 9000.0, "claims": 5000.0}, costs))
    rows = surplus.analysed(ledger, book, 0.003)
    sources = surplus.by_policy(rows, book)
    assert sources.select(pl.max_horizontal(pl.col("unexplained", "data_changes").abs().max())).item() < 1e-4

    steps = movement(
        steps_by_product(rows, book), book, opening=0.0, closing=sources["actual"].sum(), earned=0.0, paid_in=0.0
    )
    left = steps.filter(pl.col("step").is_in(["unexplained", "data_changes"]))
    assert left.select(pl.max_horizontal(pl.col("net_worth", "value_in_force").abs().max())).item() < 1e-3
