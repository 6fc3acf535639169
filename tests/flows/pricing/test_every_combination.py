"""Whatever the product, its reserve and its surrender rule, each solver gives a result or an `InputError`."""

from contextlib import suppress
from itertools import cycle
from random import Random

import numpy as np
import polars as pl
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from support.books import write_study
from valuary.flows import InputError, pricing
from valuary.schemas.products import Reserve, Surrender
from valuary.transforms.products import PRODUCT_TYPES

pytestmark = pytest.mark.slow

PRODUCTS = {name: {"type": name} for name in PRODUCT_TYPES} | {
    "credit_life": {"type": "credit_life", "loan_rate": 0.06},
    "general": {"type": "general", "death": [1, 2], "survival": [0, 0.5], "premiums": [2, 1]},
    "guaranteed": {"type": "annuity", "guarantee_years": 2, "payments_per_year": 4, "escalation": 0.02},
    "in_advance": {"type": "annuity", "guarantee_years": 1, "in_advance": True},
    "unit_linked": {"type": "unit_linked", "allocation": [0.7, 1], "management_charge": 0.01, "surrender_charge": 0.1},
    "universal": {"type": "unit_linked", "claims_paid": "moment", "cost_of_insurance": {"basis": "prudent"}},
}
NEEDED = {"basis": "prudent", "zillmer": 0.02, "share": 0.9, "values": [0, 0.2, 0.5]}
RESERVES = {
    method: {"method": method} | {key: NEEDED[key] for key in needed.split()}
    for method, (needed, _) in Reserve.keys.items()
}
SURRENDERS = {"none": None} | {
    rule: {"rule": rule} | {key: NEEDED[key] for key in needed.split()} for rule, (needed, _) in Surrender.keys.items()
}
MORTALITY = {
    "tabulated": {"law": "makeham", "a": 0.01, "b": 1e-4, "c": 1.1},
    "flat": {"law": "exponential", "rate": 0.02},
    "none": {"law": "exponential", "rate": 1e-300},
}
LAPSES = {
    "none": {},
    "flat": {"lapse": 0.1},
    "to_the_end": {"lapse": [0.2, 0.1], "decrements": "uniform", "lapse_in_final_period": True},
}
CHOICES = {
    "mortality": list(MORTALITY),
    "lapses": list(LAPSES),
    "interest": [0.04, 0.0, [0.05, 0.03]],
    "step": ["month", "year"],
    "costs": [True, False],
    "premium": [None, 0, 300, 450],
}


def contract_of(folder, product, reserve, surrender, mortality, lapses, interest, step, costs, premium):
    """A life aged 60 for three years, on a projected table that ends at 63 and a prudent one that ends at 65."""
    if linked := PRODUCTS[product]["type"] == "unit_linked":  # any other reserve or surrender rule is refused at once
        reserve, surrender = reserve if reserve in ("none", "given") else "zeroised", "none"
    plan = PRODUCTS[product] | {"reserve": RESERVES[reserve]}
    plan |= {"surrender": SURRENDERS[surrender]} if SURRENDERS[surrender] else {}
    if "guarantee_years" in plan:
        plan["reserve"] = plan["reserve"] | {"basis": "prudent"}
    expected = {"mortality": "life", "interest": interest} | LAPSES[lapses]
    if costs:
        expected |= {"tax": 0.2, "expenses": {"initial_of_premium": 0.3, "per_policy": 5, "inflation": 0.02}}
    study = {
        "valuation.step": step,
        "valuation.initial_costs": "at_issue" if costs else "first_period",
        "tables.life": MORTALITY[mortality] | {"last_age": 63},
        "tables.longer": MORTALITY[mortality] | {"last_age": 65},
        "products.plan": plan,
        "bases.expected": expected,
        "bases.prudent": {"mortality": "longer", "interest": 0.02} | LAPSES[lapses],
    }
    if product in ("critical_illness", "income_protection"):
        study |= {f"bases.{basis}.inception": 0.05 for basis in ("expected", "prudent")}
    policy = {"entry_age": 60, "sum_assured": 1000, "annual_premium": premium}
    policy |= {} if product in ("whole_life", "guaranteed", "universal") else {"term_years": 3}
    if linked and "term_years" in policy:
        policy |= {"sum_assured": 1000 * costs, "maturity_guarantee": 900}
    if plan["type"] == "annuity":
        policy |= {"premium_term_years": 1, "deferred_years": int(product != "in_advance")}
    return pricing.study_contract(write_study(folder, ""), settings=study, **policy)


def tables_of(test):
    assert all(isinstance(remark, str) for remark in test.notes)
    fund = [test.fund] if "management_charge" in test.measures else []
    return [test.measures, test.cash, test.profits, test.premiums, test.reserves, *fund]


def loaded(contract):
    found = pricing.loadings(contract)
    return [found.premiums, found.reserves, found.parts, found.outcomes(1)]


def on_tariff(contract, **keys):
    found = pricing.tariff(contract, alpha=0.03, beta=0.05, **keys)
    return [found.premiums, found.years, pricing.gain_by_source(found, earned=0.05, expenses=2, exit="death", year=2)]


SOLVERS = {
    "profit_test": lambda c: tables_of(pricing.profit_test(c)),
    "npv": lambda c: [pricing.solve_premium(c, npv=10).measures],
    "margin": lambda c: [pricing.solve_premium(c, margin=0.05, shape=np.arange(c.term, 0, -1)).measures],
    "irr": lambda c: [pricing.solve_premium(c, irr=0.12).measures],
    "charge": lambda c: tables_of(pricing.solve_management_charge(c, margin=0.05)),
    "charge_for_irr": lambda c: [pricing.solve_management_charge(c, irr=0.12).measures],
    "profits": lambda c: [pricing.solve_premium_stream(c, profits=2, npv=10).profits],
    "cumulative": lambda c: [pricing.solve_premium_stream(c, cumulative=5).profits],
    "horizons": lambda c: pricing.horizon_premiums(c)[:2],
    "break_even": lambda c: [pricing.break_even_interest(c)],
    "zeroise": lambda c: [pricing.zeroise(c).profits],
    "reserves": lambda c: [pricing.solve_reserves(c, profits=1).profits],
    "opening_reserve": lambda c: [pricing.solve_reserves(c, profits=1, opening=None).profits],
    "deltas": lambda c: [pricing.reserve_deltas(c, profit_changes=1)],
    "life_values": lambda c: [pricing.life_values(c)],
    "loadings": loaded,
    "accounts": lambda c: [pricing.accounts(c, liability=liability) for liability in ("held", "benefit", "total")],
    "tariff": on_tariff,
    "double_tariff": lambda c: on_tariff(c, decrements="double", surrender="patria"),
}


@pytest.mark.parametrize("product", PRODUCTS)
@settings(max_examples=1)
@given(seed=st.integers())
def test_every_reserve_surrender_rule_and_solver_gives_finite_figures_or_an_input_error(
    tmp_path_factory, product, seed
):
    """Each example takes the product through all of them, in random company. Raise `max_examples` to search further."""
    random, folder, results = Random(f"{product} {seed}"), tmp_path_factory.mktemp("study"), []

    def in_turn(options):
        return cycle(random.sample(list(options), len(options)))

    for solver, reserve, surrender in zip(SOLVERS, in_turn(RESERVES), in_turn(SURRENDERS), strict=False):
        chosen = {name: random.choice(options) for name, options in CHOICES.items()}
        note(f"{solver}, {reserve}, {surrender}, {chosen}")
        with suppress(InputError):
            results.append(SOLVERS[solver](contract_of(folder, product, reserve, surrender, **chosen)))
            assert all(column.is_finite().all() for frame in results[-1] for column in frame.select(pl.col(pl.Float64)))
    assert results
