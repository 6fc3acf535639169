"""A feature is one class and one entry in `FEATURES`, and then works everywhere."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import polars as pl
import pytest
from pytest import approx

from valuary import flows
from valuary.flows import pricing
from valuary.schemas.faults import InputError
from valuary.schemas.keyed import Shares, map_numbers
from valuary.schemas.section import Amount
from valuary.schemas.study import Study
from valuary.transforms.engine.feature import ExtractColumn, Feature
from valuary.transforms.engine.lines import INCOME, OUTGO, Line
from valuary.transforms.engine.product_type import Rule
from valuary.transforms.engine.rates import Rates
from valuary.transforms.engine.terms import Terms
from valuary.transforms.features import FEATURES


class Levy(Feature):
    """The insurer pays a levy on the part of each premium that is not exempt."""

    product_keys: ClassVar = {"levied": bool}
    basis_keys: ClassVar = {"levy": Shares}
    columns: ClassVar = {"exempt_share": ExtractColumn(pl.Float64, 0.0, "The share of the premium that bears no levy.")}
    lines = (Line("levy", OUTGO, "start", "pv_levy", "levy", about="The levy on premiums."),)

    def rules(self, study: Study) -> list[Rule]:
        return [(~pl.col("exempt_share").is_between(0, 1), "exempt_share", "must be between 0 and 1")]

    def define_cash_flows(self, t: Terms, rates: Rates) -> None:
        t.define(levy=rates.added("levy") * (1 - rates.column("exempt_share")) * t.premium)


class Fund(Feature):
    """A national fund pays the insurer a fixed grant on each death, and the policy adds a funeral benefit."""

    study_keys: ClassVar = {"grant": Amount}
    product_keys: ClassVar = {"funeral": bool}
    basis_keys: ClassVar = {"funeral_factor": Shares}
    shock_keys: ClassVar = {"funeral_shift": float}
    standard_shocks: ClassVar = {"funerals_down": {"funeral_shift": -0.5}}
    columns: ClassVar = {"funeral_cost": ExtractColumn(pl.Float64, 0.0, "What a funeral costs.")}
    cell_columns = ("funeral_cost",)
    grants = Line("grants", INCOME, "end", "pv_grants", "grants", event="death", each="grant", source="fund")
    funerals = Line("funerals", OUTGO, "claim", "pv_funerals", "death_claims", event="death", each="funeral")
    lines = (replace(grants, about="Grants on death."), replace(funerals, about="Funerals.", benefit=True))

    def problems(self, study, product):
        if study.products[product].type == "annuity":
            yield f"products.{product}.funeral", True, "cannot go with an annuity"

    def define_cash_flows(self, t, rates):
        cost = np.outer(rates.cells["funeral_cost"], np.ones(rates.block.years))
        t.define(
            grant=pl.lit(rates.model.study.grant), funeral=rates.look_up(cost) * rates.added("funeral_factor", 1.0)
        )

    def shocked(self, basis, shock):
        shift = getattr(shock, "funeral_shift", 0.0)
        return {"funeral_factor": map_numbers(getattr(basis, "funeral_factor", 1.0), lambda factor: factor + shift)}


Q, INTEREST, TAX, GRANT = 0.02, 0.05, 0.2, 300
STUDY = f"""
grant = {GRANT}

[valuation]
date = 2026-12-31
step = "year"
basis = "expected"
risk_discount = {INTEREST}

[portfolio]
file = "policies.csv"

[tables.flat]
file = "flat.csv"

[products]
levied = {{ type = "term", levied = true }}
plain = {{ type = "term" }}
funeral = {{ type = "term", funeral = true }}

[bases.expected]
mortality = "flat"
interest = {INTEREST}
tax = {TAX}
levy = {{ M = 0.1, F = 0.04 }}
"""
HEADER = (
    "policy_id,product,sex,entry_age,duration_months,term_years,sum_assured,annual_premium,count,"
    "exempt_share,funeral_cost"
)
POLICIES = [
    "A,levied,M,40,{months},10,10000,500,{count},0.25,",
    "B,levied,F,40,{months},10,10000,500,{count},,",
    "C,plain,M,40,{months},10,10000,500,{count},0.25,",
    "D,funeral,M,40,{months},10,10000,500,{count},,1000",
    "E,funeral,M,40,{months},10,10000,500,{count},,3000",
]
LEVIES, FUNERALS = np.array([0.1 * 0.75 * 500, 0.04 * 500, 0, 0, 0]), np.array([0, 0, 0, 1000, 3000])
GRANTS, PAID = GRANT * (FUNERALS > 0), 3 * (10000 + FUNERALS)


def annuity(years):
    staying = (1 - Q) / (1 + INTEREST)
    return (1 - staying**years) / (1 - staying)


def insurance(years):
    return annuity(years) * Q / (1 + INTEREST)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("features")
    (folder / "flat.csv").write_text("age,q\n" + "".join(f"{age},{Q}\n" for age in range(30, 70)))
    for name, months, count in (("policies", 24, 100), ("closing", 36, 97)):
        (folder / f"{name}.csv").write_text("\n".join([HEADER, *POLICIES]).format(months=months, count=count))
    (folder / "study.toml").write_text(STUDY)
    added = [Levy(), Fund()]
    FEATURES.extend(added)
    yield folder / "study.toml"
    del FEATURES[-len(added) :]


@pytest.fixture(scope="module")
def run(study):
    shock = {"sensitivities.shocks.no_levy.set.levy": 0, "sensitivities.shocks.dearer.funeral_shift": 1}
    return flows.run(study, settings=shock)


def test_a_line_has_its_present_value_and_enters_the_profit(run):
    found = run.sql("FROM policy_results WHERE run_id = $run ORDER BY policy_id")
    assert found["exempt_share"].to_list() == [0.25, 0, 0.25, 0, 0]
    assert found["pv_levy"].to_numpy() == approx(100 * LEVIES * annuity(8))
    assert found["pv_funerals"].to_numpy() == approx(100 * FUNERALS * insurance(8))
    profit = (500 - LEVIES) * annuity(8) - (10000 + FUNERALS - GRANTS) * insurance(8)
    assert found["npv"].to_numpy() == approx(100 * (1 - TAX) * profit)


def test_a_line_is_in_the_revenue_account_and_the_controls_pass(run):
    found = run.sql("SELECT sum(levy), sum(grants) FROM cash_flows WHERE run_id = $run GROUP BY period ORDER BY period")
    assert found.to_numpy() == approx(100 * np.outer((1 - Q) ** np.arange(8), [LEVIES.sum(), Q * GRANTS.sum()]))
    assert run.view("controls")["passed"].all()
    assert run.view("warnings").is_empty()


@pytest.mark.slow
def test_a_run_with_features_is_verified_and_explained(run):
    assert flows.verify(run.run_id, warehouse=run.warehouse).differences.is_empty()
    levied, plain = (flows.explain(policy, run=run.run_id, warehouse=run.warehouse).periods for policy in "AC")
    assert levied["levy"].to_list() == approx([37.5] * 8)
    assert "levy" not in plain.columns


def test_a_features_keys_can_be_shocked(run):
    change = dict(run.view("sensitivities").select("shock", "embedded_value_change").rows())
    levy, funerals = 100 * (1 - TAX) * LEVIES.sum() * annuity(8), 100 * (1 - TAX) * FUNERALS.sum() * insurance(8)
    assert [change[name] for name in ("no_levy", "dearer", "funerals_down")] == approx([levy, -funerals, funerals / 2])


def test_a_price_and_a_gross_premium_reserve_allow_for_a_line(study):
    reserved = {"products.levied.reserve": {"method": "gross_premium", "basis": "expected", "floor": False}}
    policy = {"entry_age": 40, "sex": "M", "term_years": 10, "sum_assured": 10000, "annual_premium": 500}
    contract = pricing.study_contract(study, product="levied", settings=reserved, exempt_share=0.25, **policy)
    loadings = pricing.loadings(contract)
    assert loadings.premiums["gross_premium"].item() == approx(10000 * Q / (1 + INTEREST) / (1 - 0.075))
    assert loadings.outcomes().select((pl.col.probability * pl.col.gross_loss).sum()).item() == approx(0, abs=1e-8)
    test = pricing.profit_test(contract)
    assert test.reserves["reserve"][2] == approx(10000 * insurance(8) - 462.5 * annuity(8))
    assert test.cash["levy"][0] == pricing.accounts(contract)["levy"][0] == approx(37.5)


def test_the_variance_of_a_cash_flow_allows_for_the_lines_paid_on_death(study):
    policy = {"entry_age": 40, "sex": "M", "term_years": 10, "sum_assured": 10000, "annual_premium": 500}
    contract = pricing.study_contract(study, product="funeral", funeral_cost=1000, **policy)
    assert pricing.profit_test(contract).cash["cash_flow_variance"][0] == approx(Q * (1 - Q) * (11000 - GRANT) ** 2)
    with pytest.raises(InputError, match="not for its grants"):
        pricing.tariff(contract)


def close(study, run, settings):
    """A year later, three policies of each row have died."""
    exits = [f"{policy},2027-06-30,death,3,{amount}" for policy, amount in zip("ABCDE", PAID, strict=True)]
    (study.parent / "exits.csv").write_text("\n".join(["policy_id,date,cause,count,amount", *exits]))
    settings = settings | {"period": {"opening": run.run_id, "movements": "exits.csv", "earned": 0.07, "expenses": 0}}
    return flows.run(study, date="2027-12-31", portfolio=study.parent / "closing.csv", settings=settings)


@pytest.mark.slow
def test_a_period_leaves_nothing_unexplained(study, run):
    closed = close(study, run, {})
    surplus = dict(closed.view("surplus").select("source", "amount").rows())
    fund = 100 * (500 - LEVIES).sum()
    assert surplus["actual"] == approx((1 - TAX) * (fund * 1.07 - PAID.sum() + 3 * GRANTS.sum()))
    assert surplus["interest"] == approx((1 - TAX) * fund * 0.02)
    assert surplus["mortality"] == approx((1 - TAX) * -PAID.sum() / 3)
    assert surplus["fund"] == closed.view("surplus_by_policy")["fund"].sum() == approx((1 - TAX) * GRANTS.sum())
    assert closed.view("surplus_by_policy")["unexplained"].to_numpy() == approx(0, abs=1e-8)
    assert closed.view("revenue_accounts").filter(line="levy")["actual"].item() == approx(100 * LEVIES.sum())
    assert closed.view("ev_movement").filter(step="unexplained")["value_in_force"].item() == approx(0, abs=1e-6)
    assert flows.verify(closed.run_id, warehouse=run.warehouse).differences.is_empty()


@pytest.mark.slow
def test_giving_up_a_feature_at_the_end_of_a_period_is_a_change_of_assumptions(study, run):
    closed = close(study, run, {"products.levied.levied": False})
    steps = dict(closed.view("ev_movement").select("step", "value_in_force").rows())
    assert steps["operating_assumptions"] == approx(97 * (1 - TAX) * LEVIES.sum() * annuity(7))
    assert [steps["data_changes"], steps["unexplained"]] == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bases.expected.levy": 10}, "write 10% as 0.1"),
        ({"bases.expected.levy": {"M": 0.1}}, "has no entry in bases.expected.levy"),
        ({"bases.expected.levvy": 0.1}, 'did you mean "levy"'),
        ({"products.plain.levied": "perhaps"}, "must be a valid boolean"),
        ({"products.funeral.type": "annuity"}, "cannot go with an annuity"),
        ({"portfolio.defaults.exempt_share": 25}, "must be between 0 and 1"),
    ],
)
def test_a_features_keys_and_columns_are_checked(study, settings, message):
    with pytest.raises(InputError, match=message):
        flows.run(study, settings=settings)
