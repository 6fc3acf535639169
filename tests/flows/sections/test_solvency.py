"""`[solvency]` in a whole run: what it says, what it refuses, and the commands that read it."""

import datetime as dt
import html

import openpyxl
import polars as pl
import pytest

from support.commands import command
from support.solvency import POLICIES, STUDY, write_study
from support.warehouses import empty_warehouse
from valuary import flows
from valuary.cli.report import report
from valuary.schemas.faults import InputError

GIVEN = "given = { market = 3000, default = 500, operational = 200 }\n"
FITTED = STUDY.replace('"spot.csv" }', '"spot.csv", extrapolate = { ufr = 0.033, last_liquid = 10 } }') + GIVEN
ONE_POLICY = "".join(line for line in POLICIES.splitlines(keepends=True) if line.startswith(("policy_id", "critical")))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    empty_warehouse(folder := tmp_path_factory.mktemp("solvency"))
    new = "new,critical,50,0,5,5,20000,900,2,,,,0,0,0\nmatured,critical,50,60,5,5,20000,900,2,,,,0,0,0\n"
    return flows.run(write_study(folder, FITTED, POLICIES + new))


def warnings(run):
    return " ".join(run.view("warnings")["message"])


def test_the_run_values_only_business_in_force_and_says_what_it_leaves_out(run):
    best = dict(run.view("solvency_by_policy")["policy_id", "best_estimate"].rows())
    assert "new" not in best and best["matured"] == 0 and len(best) == 9
    for words in (
        'guarantees of "linked"',
        'guarantees of "profits"',
        'reinsurance of "ceded"',
        '"income" and "critical"',
    ):
        assert words in warnings(run)


def test_the_bridge_leads_from_the_stored_reserve_to_the_technical_provisions(run):
    lines = run.view("solvency_by_line").sum().row(0, named=True)
    assert lines["reserve"] == pytest.approx(run.view("policy_results")["reserve"].sum())
    steps = sum(lines[name] for name in ("reserve", "margins_released", "change_of_interest", "risk_margin"))
    assert steps == pytest.approx(run.view("solvency")["technical_provisions"].item())
    # The risk discount rate is the risk-free curve, and no fund affects the health products.
    health = run.view("solvency_by_line").filter(line="health").row(0, named=True)
    own = run.view("policy_results").filter("in_force", pl.col("product").is_in(["income", "critical"])).sum()
    stored = own.select("pv_illness", pl.col("pv_expenses") + pl.col("pv_commission"), "pv_premiums").row(0)
    assert (health["benefits"], health["expenses"], health["premiums"]) == pytest.approx(stored)


def test_verify_repeats_it_from_the_warehouse_alone(run):
    checked = flows.verify(run.run_id, warehouse=run.warehouse)
    assert checked.differences.is_empty() and checked.rows["solvency_by_policy"] == 9
    assert run.view("solvency")["alpha"].item() >= 0.05


def test_explain_shows_the_best_estimate_and_its_stresses_over_the_states(run, tmp_path):
    policy = "couple"
    found = flows.explain(policy, run=run.run_id, warehouse=run.warehouse)
    stored, periods = found.sections["solvency_by_policy"], found.periods
    for name in ("best_estimate", "mortality", "expense", "lapse_mass", "catastrophe"):
        assert periods[f"solvency_{name}"][0] * found.policy["count"].item() == pytest.approx(stored[name].item())
    first = periods.row(0, named=True)
    later = first["solvency_persistency"] * periods["solvency_best_estimate"][1] / (1 + first["solvency_forward_rate"])
    assert first["solvency_best_estimate"] == pytest.approx(first["solvency_net_outgo"] + later)
    command("explain", policy, "--run", run.run_id, "--warehouse", run.warehouse, "--output", tmp_path / "one.xlsx")


def test_explain_has_nothing_to_add_for_a_new_or_a_matured_policy(run):
    assert flows.explain("new", run=run.run_id, warehouse=run.warehouse).sections == {}
    assert "lapse_mass" in command("explain", "matured", "--run", run.run_id, "--warehouse", run.warehouse)


def test_the_report_and_the_workbook_have_the_regulator_s_tables(run, tmp_path):
    page = report(tmp_path / "report.html", run=run.run_id, warehouse=run.warehouse).read_text(encoding="utf-8")
    for words in ("S.12.01", "S.26.03", "S.25.01", "Run-off of the best estimate", 'the reinsurance of "ceded"'):
        assert words in html.unescape(page)
    book = openpyxl.load_workbook(report(tmp_path / "report.xlsx", run=run.run_id, warehouse=run.warehouse))
    rows = {row[0]: [cell for cell in row[1:] if cell is not None] for row in book["Report"].values}
    totals = run.view("solvency").row(0, named=True)
    assert rows["Less future premiums"][-1] == pytest.approx(-run.view("solvency_by_line")["premiums"].sum())
    best, loss = totals["best_estimate"], totals["mortality"]
    assert rows["Mortality risk"] == pytest.approx([best, best + loss, loss])
    assert rows["Diversification"] == pytest.approx([totals["basic_scr"] - 3500 - totals["life"]])
    assert "solvency_run_off" in book.sheetnames


def test_the_eu_s_rules_change_on_30_january_2027_and_diff_shows_it(run, tmp_path):
    study, flat = write_study(tmp_path, policies=ONE_POLICY), {"solvency.curve": 0.02, "solvency.curve_up": 0.02}
    later = flows.run(study, date="2027-01-30", settings=flat, warehouse=run.warehouse)
    assert "30 January 2027" not in warnings(run) and "curves as solvency.curve_down." in warnings(later)
    life, totals = later.view("solvency_run_off").sort("year")["life"], later.view("solvency").row(0, named=True)
    margin = sum(0.0475 * 0.96**t * capital / 1.02 ** (t + 1) for t, capital in enumerate(life))
    assert (totals["risk_margin"], totals["interest_up"]) == pytest.approx((margin, 0))
    assert totals["basic_scr"] is None and totals["alpha"] is None
    moved = flows.diff(run.run_id, later.run_id, warehouse=run.warehouse).results
    assert moved.filter(view="solvency", figure="risk_margin")["after"].item() == pytest.approx(margin)


def test_a_book_with_nothing_in_force_has_no_provisions(run, tmp_path):
    study = write_study(tmp_path, policies=ONE_POLICY.replace("50,12,", "50,0,"))
    said = " ".join(command("run", study, "--full", "--warehouse", run.warehouse).split())
    for words in ("no policy is in force", "Technical provisions 0 with a risk margin of 0", "Catastrophe risk 0"):
        assert words in said


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solvency.curve": "short"}, "ends at 3 years, and policy critical runs for 4 more years"),
        ({"solvency.curve_down": "short"}, "solvency.curve_down"),
        ({"curves.short.extrapolate": {"ufr": 0.03, "last_liquid": 20}}, "the curve ends at 3"),
        ({"curves.short.extrapolate": {"ufr": 3.3, "last_liquid": 3}}, "write 3.3% as 0.033"),
        ({"solvency.curve": "bond"}, 'did you mean "bonds"'),
        ({"solvency.risk_margin": "swiss"}, '"eu_2027"'),
        ({"solvency.risk_margin": {"cost": 6}}, "write 6% as 0.06"),
        ({"valuation.from_issue": True}, "values business in force"),
    ],
)
def test_a_study_that_cannot_be_valued_is_refused_and_nothing_is_stored(settings, words, tmp_path):
    (tmp_path / "short.csv").write_text("maturity,spot\n1,0.0213\n3,0.0251\n")
    with pytest.raises(InputError) as error:
        flows.run(write_study(tmp_path, policies=ONE_POLICY), settings={"curves.short.file": "short.csv"} | settings)
    assert words in " ".join(error.value.faults["reason"]) + " ".join(error.value.faults["field"])
    assert not (tmp_path / "valuary.duckdb").exists()


def test_the_next_study_asks_for_the_given_amounts_again(tmp_path):
    study, settings = write_study(tmp_path, FITTED), {"solvency.given.default": 600}
    made = flows.next_study(
        study, output=tmp_path / "next.toml", portfolio=tmp_path / "policies.csv", settings=settings
    )
    assert made.date == dt.date(2027, 1, 31)
    assert [key for key in made.to_fill_in if "solvency" in key] == [
        "solvency.given.market",
        "solvency.given.operational",
    ]
