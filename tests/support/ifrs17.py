"""A small office under IFRS 17, taken from one valuation to the next without a warehouse."""

import datetime as dt
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import polars as pl

from support.books import PLAIN
from valuary.flows.sections.ifrs17 import Ifrs17Section, staged
from valuary.flows.sections.ifrs17.opening import TABLES, carried_out
from valuary.flows.sections.period import staged as period
from valuary.flows.study.loader import checked_study
from valuary.schemas.faults import gather_faults
from valuary.transforms.features import feature_columns
from valuary.transforms.ifrs17.curves import CURVES, locked_in
from valuary.transforms.laws import law_table
from valuary.transforms.model import Model
from valuary.transforms.period.exits import EXITS
from valuary.transforms.validation.policies import check_policies
from valuary.warehouse.stage import Stage

RESERVE = {"method": "net_premium", "basis": "tariff"}
SAVINGS = {"type": "endowment", "reserve": RESERVE, "surrender": {"rule": "share_of_reserve", "share": 0.9}}
PRODUCTS = {
    "term": {"type": "term", "claims_paid": "moment"},
    "savings": SAVINGS,
    "loan": {"type": "credit_life", "loan_rate": 0.06},
    "annuity": {"type": "annuity"},
    "waiver": SAVINGS | {"illness": "waiver"},
    "income": {"type": "income_protection"},
    "critical": {"type": "term", "illness": "accelerated", "claims_paid": "start"},
    "couple": SAVINGS | {"lives": "last_survivor"},
}
RISK = {"mortality": 0.1, "lapse": 0.2, "expenses": 0.05}
COSTS = {"per_policy": 20, "of_premium": 0.02, "per_claim": 50, "initial_per_policy": 100}
BASIS = {"mortality": "life", "interest": 0.03, "lapse": 0.1, "commission": [0.2, 0.03], "expenses": COSTS}
ILLNESS = {"inception": 0.05, "recovery": 0.3}
MATURITIES = range(1, 31)


def office(year, products, spot=(0.03, 0.0), risk=RISK, **basis):
    """The model at a year's end, in yearly steps. `spot` is the curve's first rate and its slope, or all its rates."""
    settings = {
        "valuation.date": dt.date(year, 12, 31),
        "valuation.step": "year",
        "products": {name: dict(PRODUCTS[name]) for name in products},
        "bases": {"expected": BASIS | ILLNESS | basis, "tariff": {"mortality": "life", "interest": 0.02} | ILLNESS},
        "curves.current.file": "unread.csv",
        "ifrs17": {"discount": "current", "risk_adjustment": dict(risk)},
    }
    study = checked_study(PLAIN, Path("study.toml"), settings, {})
    rates = [spot[0] + spot[1] * (n - 1) / 30 for n in MATURITIES] if len(spot) == 2 else list(spot)
    curve = pl.DataFrame({"maturity": map(float, range(1, len(rates) + 1)), "spot": rates})
    return Model(study, {"tables.life": law_table(study.tables["life"]), "curves.current": curve})


def checked(model, rows):
    """A row that is not yet issued is added, because an extract is never empty."""
    usual = {"entry_age": 60, "second_entry_age": 65, "term_years": 3, "current_state": None, "count": 1.0}
    plan = {"policy_id": "plan", "product": next(iter(model.study.products)), "duration_months": -12}
    rows = [usual | row for row in [*rows, plan | {"sum_assured": 1.0, "annual_premium": 0.0}]]
    extract = pl.DataFrame(rows, schema_overrides={"current_state": pl.String, "premium_term_years": pl.Int64})
    unread = {"second_entry_age", "current_state"} - {*feature_columns(model.study)}
    extract = extract.drop(unread).with_columns(file=pl.lit("extract"), row=pl.int_range(pl.len()))
    valid, faults, _ = check_policies(model, model.study.portfolio, extract, gather_faults([]))
    assert faults.is_empty(), faults.rows()
    return valid


class Valued(NamedTuple):
    model: Model
    policies: pl.DataFrame
    tables: dict

    def total(self, column):
        return self.tables["ifrs17_groups"][column].sum()

    def row(self, table, source):
        return self.tables[f"ifrs17_{table}"].filter(source=source).select(pl.col(pl.Float64).sum()).row(0, named=True)

    @property
    def liability(self):
        return sum(map(self.total, ("present_value", "risk_adjustment", "csm")))

    @property
    def profit(self):
        return self.total("revenue") - self.total("service_expenses") - self.total("finance_expenses")


def _valued(model, rows, prepare):
    with TemporaryDirectory() as folder:
        stage, policies = Stage(Path(folder)), checked(model, rows)
        stage.write_input("portfolio", policies)
        prepare(stage)
        return Valued(model, policies, carried_out(Ifrs17Section(), model, stage).tables)


def first_run(model, rows, balances=()):
    """Each of `balances` is a group with its margin, loss component and acquisition costs, locked in at 1%."""

    def prepare(stage):
        schema = {"group_id": pl.String} | dict.fromkeys(("csm", "loss_component", "acquisition"), pl.Float64)
        stage.write_input(staged.FIRST_BALANCES, pl.DataFrame(balances, schema, orient="row"))
        curves = [locked_in(model, 0.01, dt.date(2020, 12, 31), group) for group, *_ in [*balances, [None]]]
        stage.write_input(staged.CURVES, pl.concat([CURVES.to_frame(), *curves]))

    return _valued(model, rows, prepare)


def next_run(last, model, rows, exits, expenses):
    def prepare(stage):
        before, keys = last.model.study.valuation, last.model.study.ifrs17
        dated = [
            {"date": dt.date(before.date.year + 1, 6, 1), "life": 1, "row": n} | own for n, own in enumerate(exits)
        ]
        period.stage_opening(stage, last.model, None)
        stage.write_input(period.OPENING_BOOK, last.policies)
        stage.write_input(period.EXITS, pl.DataFrame(dated, EXITS))
        stage.write_input(period.ACTUALS, pl.DataFrame({"earned": 0.0, "expenses": float(expenses)}))
        stage.write_input(period.SET_ASIDE, pl.DataFrame(schema=dict.fromkeys(("policy_id", "extract"), pl.String)))
        results = staged.OpeningResults(keys, *(last.tables[name] for name in TABLES))
        staged.stage_opening(stage, results, locked_in(last.model, keys.discount, before.date))

    return _valued(model, rows, prepare)
