"""A small book with every kind of business that Solvency II treats in its own way."""

import copy
import io
import tomllib

import numpy as np
import polars as pl

from valuary.flows.study.settings import apply_settings
from valuary.schemas.policies import POLICY_COLUMNS
from valuary.schemas.study import Study
from valuary.transforms.features import feature_columns, feature_keys
from valuary.transforms.laws import law_table
from valuary.transforms.model import Model

STUDY = """
[valuation]
date = 2026-12-31
basis = "best"
risk_discount = "bonds"

[portfolio]
file = "policies.csv"

[tables]
life = { law = "makeham", a = 0.002, b = 3e-5, c = 1.11, last_age = 100 }
longer = { law = "makeham", a = 0.002, b = 3e-5, c = 1.11, last_age = 103 }

[curves]
bonds = { file = "spot.csv" }

[treaties.half]
terms = "original"
share = 0.5

[products.linked]
type = "unit_linked"
claims_paid = "moment"
management_charge = 0.02
surrender_charge = [0.3, 0.2, 0.1, 0.05, 0]

[products.profits]
type = "endowment"
bonus = "compound"
shareholders = 0.1
reserve = { method = "net_premium", basis = "prudent" }
surrender = { rule = "schedule", values = [0.1, 0.3, 0.5, 0.7, 0.9] }

[products.couple]
type = "whole_life"
lives = "last_survivor"
reserve = { method = "net_premium", basis = "prudent" }
surrender = { rule = "share_of_reserve", share = 1 }

[products.income]
type = "income_protection"

[products.critical]
type = "critical_illness"
claims_paid = "start"

[products.ceded]
type = "term"
reinsurance = "half"
reserve = { method = "zeroised" }
surrender = { rule = "share_of_reserve", share = 0.5 }

[products.deferred]
type = "annuity"
reserve = { method = "net_premium", basis = "prudent" }
surrender = { rule = "zillmerised", basis = "prudent", zillmer = 0.1, from_year = 3 }

[bases.prudent]
mortality = "longer"
mortality_factor = 1.3
interest = 0.01

[bases.best]
mortality = "life"
lapse = [0.7, 0.5, 0.3, 0.1]
interest = 0.04
interest_shift = 0.005
tax = 0.25
commission = [0.2, 0.03]
expenses = { per_policy = 40, of_premium = 0.02, per_claim = 90, inflation = [0.05, 0.04, 0.02], as_at = 2026-12-31 }
fund_growth = 0.07
dynamic_lapse = { min = 0.3, max = 1.5 }
bonus = 0.02
terminal_bonus = 0.1
inception = 0.03
recovery = 0.3

[solvency]
curve = "bonds"
"""
EXTRA = "second_entry_age,current_state,fund_value,maturity_guarantee,attached_bonus,deferred_years"
POLICIES = f"""\
policy_id,product,entry_age,duration_months,term_years,premium_term_years,sum_assured,annual_premium,count,{EXTRA}
linked,linked,55,24,7,7,9000,1200,3,,,2300,9000,0,0
profits,profits,50,29,6,6,10000,2200,2,,,,0,400,0
couple,couple,88,36,,10,10000,1100,5,86,both,,0,0,0
healthy,income,45,14,6,6,12000,1500,4,,healthy,,0,0,0
sick,income,45,14,6,6,100,1500,1,,sick,,0,0,0
critical,critical,50,12,5,5,20000,900,2,,,,0,0,0
ceded,ceded,70,12,6,6,50000,3000,2,,,,0,0,0
deferred,deferred,84,24,,4,1000,1200,6,,,,0,0,4
"""
CURVE = pl.DataFrame({"maturity": np.arange(1.0, 31), "spot": 0.035 - 0.04 * 0.7 ** np.arange(30)})


def solvency_model(settings=None, curve=CURVE):
    raw = tomllib.loads(STUDY)
    apply_settings(raw, copy.deepcopy(settings or {}))
    study = Study.model_validate(raw, context={"added": feature_keys()})
    tables = {f"tables.{name}": law_table(table) for name, table in study.tables.items()}
    return Model(study, tables | {"curves.bonds": curve})


def solvency_policies():
    """As they are after validation."""
    added = feature_columns(solvency_model().study)
    types = POLICY_COLUMNS | {name: column.dtype for name, column in added.items()}
    given = pl.read_csv(io.StringIO(POLICIES))
    defaults = {name: column.default for name, column in added.items() if name not in given}
    rows = given.with_columns(sex=pl.lit("M"), premium_frequency=12, mortality_loading=1, **defaults)
    return rows.cast({name: dtype for name, dtype in types.items() if name in rows})


def write_study(folder, study=STUDY, policies=POLICIES):
    CURVE.write_csv(folder / "spot.csv")
    (folder / "policies.csv").write_text(policies)
    (folder / "study.toml").write_text(study)
    return folder / "study.toml"
