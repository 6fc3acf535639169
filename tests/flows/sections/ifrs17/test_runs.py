"""Month ends of a small book through the whole pipeline. Nobody dies or lapses, so its figures are plain arithmetic."""

import shutil
import tomllib

import openpyxl
import polars as pl
import pytest

from support.reports import Page
from support.small_book import tamper
from support.warehouses import empty_warehouse
from valuary import flows
from valuary.cli.report import report
from valuary.flows.sections.period import partitions
from valuary.schemas.faults import InputError

STUDY = """
[valuation]
name = "office"
date = 2026-12-31
basis = "best"
risk_discount = 0.08
net_worth = 1000

[portfolio]
file = "policies-{date:%m}.csv"

[tables.life]
law = "exponential"
rate = 0.01

[curves.old]
file = "old.csv"

[products.term]
type = "term"

[bases.best]
mortality = "life"
mortality_factor = 0
interest = 0
expenses = { per_policy = 120 }

[ifrs17]
discount = 0
risk_adjustment = {}
balances = "balances.csv"
"""
PERIOD = {"movements": "exits.csv", "earned": 0, "expenses": 20}
HEADER = (
    "policy_id,product,duration_months,annual_premium,group_id,entry_age,term_years,sum_assured,premium_frequency\n"
)
BALANCES = "group_id,csm,loss_component,acquisition,locked_in,locked_on\n"
OLD, NEW = "term/2026/other", "term/2027/onerous"
FILES = {
    "study.toml": STUDY,
    "old.csv": "maturity,spot\n1,0.01\n2,0.02\n3,0.03\n",
    "exits.csv": "policy_id,date,cause,amount\n",
    "balances.csv": f"{BALANCES}{OLD},2400,,,old,2025-12-31\n",
}
ACCRETION = (1.02**2 / 1.01) ** (1 / 12)  # a month of the old curve's second year


def extract(month, *more, group=""):
    """The old policy pays 100 a month. One that pays 4 a month is sold in January. Each costs 10 a month."""
    rows = [f"old,term,{12 + month},1200,{group}", *[f"new,term,{month},48,"] * bool(month), *more]
    return HEADER + "".join(f"{row},40,3,1000,12\n" for row in rows)


def write(folder, files=()):
    extracts = {f"policies-{month or 12:02}.csv": extract(month) for month in range(3)}
    for name, text in (FILES | extracts | dict(files)).items():
        (folder / name).write_text(text)
    empty_warehouse(folder)
    return folder / "study.toml"


def january(study, settings=()):
    return flows.run(study, date="2027-01-31", settings={"period": PERIOD, **dict(settings)})


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """December is a first run, and the next two month ends each open from the one before."""
    study = write(tmp_path_factory.mktemp("months"))
    return [flows.run(study), january(study), flows.run(study, date="2027-02-28", settings={"period": PERIOD})]


@pytest.fixture
def study(months, tmp_path):
    """The same files and runs, for a test to change."""
    return shutil.copytree(months[0].warehouse.parent, tmp_path / "copy") / "study.toml"


def test_a_first_run_has_balances_and_no_movements(months):
    totals = months[0].view("ifrs17").row(0, named=True)
    assert (totals["present_value"], totals["csm"], totals["liability"]) == pytest.approx((-24 * 90, 2400, 240))
    assert totals["profit"] is None and months[0].view("ifrs17_components").is_empty()


def test_groups_and_their_curves_persist_and_the_margin_runs_off_on_the_locked_in_curve(months):
    groups = months[2].view("ifrs17_by_group").sort("group_id")
    assert groups["group_id"].to_list() == [OLD, NEW]
    assert groups["csm"].to_list() == pytest.approx([2400 * ACCRETION**2 * 22 / 24, 0])
    assert groups["loss_component"].to_list() == pytest.approx([0, 34 * 6])
    assert groups["revenue"].to_list() == pytest.approx([10 + 100 * ACCRETION**2, 4])
    locked = months[2].view("ifrs17_curves").group_by("group_id").agg(pl.first("locked_on").cast(pl.String), pl.len())
    assert sorted(locked.rows()) == [(OLD, "2025-12-31", 3), (NEW, "2026-12-31", 1)]


def test_a_run_is_verified_without_its_opening_run_and_in_several_shares(study, monkeypatch):
    monkeypatch.setattr(partitions, "SHARE_POLICIES", 1)
    warehouse = study.with_name("valuary.duckdb")
    flows.remove(2, warehouse=warehouse)
    verified = flows.verify(3, warehouse=warehouse)
    assert verified.differences.is_empty() and verified.rows["ifrs17_components"] == 24


def test_what_is_left_out_or_unexplained_is_named_and_a_policy_that_is_set_aside_keeps_its_group(study):
    rows = extract(1, "bonus,shared,13,500,").replace("old,term,13,1200", "old,term,13,-1")
    write(study.parent, {"policies-01.csv": rows, "exits.csv": FILES["exits.csv"] + "nobody,2027-01-05,death,700\n"})
    product = {"type": "endowment", "bonus": "simple", "reserve": {"method": "net_premium", "basis": "best"}}
    tamper(study.with_name("valuary.duckdb"), "UPDATE _store.ifrs17_groups SET present_value = present_value + 50")
    run = january(study, {"products.shared": product, "portfolio.on_invalid": "set_aside"})
    said = " ".join(run.view("warnings")["message"])
    assert 'leaves out 1 with-profits policy, with a reserve of 361, in "shared"' in said  # 13 of 36 premiums
    assert "Payments of 700 belong to no group" in said and 'set aside, such as "old"' in said
    assert "reconciliations have unexplained amounts" in said
    assert run.view("ifrs17_components").filter(source="unexplained")["present_value"].item() == pytest.approx(-50)
    assert run.view("ifrs17_by_policy")["policy_id"].to_list() == ["new"]
    assert run.view("ifrs17_left_out").row(0)[1:] == ("shared", "with-profits", 1, pytest.approx(1000 * 13 / 36))
    write(study.parent, {"policies-02.csv": extract(2, group="another")})
    with pytest.raises(InputError, match=f'was "{OLD}" in the opening run, and a policy never changes its group'):
        flows.run(study, date="2027-02-28", settings={"period": PERIOD})


@pytest.mark.parametrize(
    ("balances", "settings", "message"),
    [
        ("", {"ifrs17.balances": None}, f"ifrs17.balances is required.*{OLD}"),
        ("other,1,,,0.02,2025-12-31", {}, f"other +has no policy in force.*no row for these groups.*{OLD}"),
        (f"{OLD},1,1,,0.02,2025-12-31", {}, "a margin or a loss component, but never both"),
        (f"{OLD},-1,,,olde,2027-12-31", {}, 'must be between 0.*did you mean "old".*is after the valuation date'),
        (f"{OLD},1,,,old,2024-12-31", {}, "locked_in +old +is too short: it ends at 3 years, and cash flows run for 4"),
        ("", {"ifrs17.discount": "old", "portfolio.file": "long.csv"}, "ifrs17.discount +old +is too short"),
        ("", {"ifrs17.portfolios": {"a": ["term"], "b": ["term", "trem"]}}, 'also in the portfolio "a".*"term"'),
    ],
)
def test_a_first_run_that_lacks_what_it_needs_stores_nothing(tmp_path, balances, settings, message):
    study = write(tmp_path, {"balances.csv": BALANCES + balances, "long.csv": extract(0).replace(",3,", ",9,")})
    with pytest.raises(InputError, match=f"(?s){message}"):
        flows.run(study, settings=settings)
    assert flows.runs(warehouse=tmp_path / "valuary.duckdb").is_empty()


def test_a_group_whose_policies_have_all_matured_cannot_start_with_a_margin(tmp_path):
    files = {"policies-12.csv": extract(0, "done,term,36,0,past"), "balances.csv": FILES["balances.csv"]}
    files["balances.csv"] += "past,50,,,0.01,2023-12-31\n"
    with pytest.raises(InputError, match="have matured"):
        flows.run(write(tmp_path, files))


def test_a_curve_that_ends_early_and_a_policy_from_nowhere_get_warnings(study):
    (study.parent / "policies-01.csv").write_text(extract(1) + "found,term,30,1200,,40,40,1000,12\n")
    (study.parent / "twenty.csv").write_text("maturity,spot\n10,0.02\n20,0.02\n")
    run = january(study, {"curves.twenty.file": "twenty.csv", "ifrs17.discount": "twenty"})
    said = " ".join(run.view("warnings")["message"])
    assert "run for 37.5. They were discounted at its last forward rate, 2.00%" in said
    assert '"found", are not new' in said


def test_a_later_date_cannot_start_again_from_the_same_balances(study):
    with pytest.raises(InputError, match="has the amounts that run 1 took as at 2026-12-31"):
        flows.run(study, date="2027-02-28")


def test_the_next_study_has_no_balances_and_model_points_come_with_a_warning(study):
    keys = tomllib.loads(flows.next_study(study, output=study.with_name("next.toml")).file.read_text())
    assert keys["ifrs17"] == {"discount": 0, "risk_adjustment": {}} and not keys.get("curves")
    assert any("do not keep the groups of IFRS 17" in note for note in flows.compress(study).notes)


def test_explain_and_diff_show_the_figures(months):
    explained = flows.explain("new", warehouse=months[2].warehouse)
    assert explained.sections["ifrs17_by_policy"]["group_id"].item() == NEW
    assert explained.periods["ifrs17_present_value"].to_list() == pytest.approx([6 * n for n in range(34, 0, -1)])
    changes = flows.diff(2, 3, warehouse=months[2].warehouse).results
    assert changes.filter(view="ifrs17_by_group", item=NEW, figure="loss_component")["change"].item() == pytest.approx(
        -6
    )


def test_the_report_and_the_workbook_have_the_standard_s_tables(months, tmp_path):
    page, earned = Page(months[1], tmp_path), 100 * ACCRETION
    assert "gross of reinsurance" in page.words and "Run-off of the contractual service margin" in page.words
    assert page.table("Profit or loss (paragraph 80)")["Insurance service result"] == [
        f"\N{MINUS SIGN}{216 - earned:.2f}"
    ]
    assert page.table("Remaining coverage")["Losses on onerous contracts, and reversals"][:2] == ["0.00", "216.00"]
    assert page.table("The components")["Total cash flows"] == ["84.00", "0.00", "0.00", "84.00"]
    workbook = openpyxl.load_workbook(report(tmp_path / "report.xlsx", run=2, warehouse=months[1].warehouse))
    assert "Changes that relate to future service" in [row[0] for row in workbook["Report"].values]
    assert workbook["ifrs17_coverage_by_group"].max_row == 1 + 2 * 12
