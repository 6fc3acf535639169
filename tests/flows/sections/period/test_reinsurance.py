"""A reinsured book through a period, against the same period worked out in plain arithmetic."""

import polars as pl
import pytest

from support.periods import STUDY, TAX, book, close, live, movement, surplus, write
from support.reports import Page
from support.warehouses import empty_warehouse
from valuary import flows

QUOTA = {"treaties.quota": {"terms": "original", "share": 0.4}}
QUOTA |= {f"products.{product}.reinsurance": "quota" for product in ("term", "savings")}
OPENING, EXPERIENCE = book(rows=12), {"mortality": 3.0, "lapse": 1.5, "earned": 0.06, "seed": 1}
CLOSING, EXITS, EXPENSES, PROFIT = live(OPENING, **EXPERIENCE)
BEFORE_EXPENSES = live(OPENING, **EXPERIENCE, upkeep=0)[-1]
RESERVES = (
    CLOSING.filter(product="savings").select(pl.col("count") * pl.col("duration_months") * 100_000 / 240).sum().item()
)


def closed(folder, then, now):
    study = write(folder, OPENING, CLOSING, EXITS, STUDY)
    opening = flows.run(study, settings=then, warehouse=empty_warehouse(folder))
    return close(study, now | {"valuation.net_worth": "rolled"}, opening=opening.run_id, earned=0.06, expenses=EXPENSES)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return closed(tmp_path_factory.mktemp("quota"), QUOTA, QUOTA)


def test_a_quota_share_takes_its_share_of_the_profit_before_expenses(run):
    sources = surplus(run)
    assert sources["actual"] == pytest.approx(PROFIT - 0.4 * BEFORE_EXPENSES, rel=1e-9)
    interest_on_expenses = (1 - TAX) * EXPENSES * (1.06 ** (1 / 12) - 1.04 ** (1 / 12))
    shared = sources["interest"] + interest_on_expenses + sources["mortality"] + sources["surrenders"]
    assert sources["reinsurance"] == pytest.approx(-0.4 * shared, rel=1e-9)
    left = [sources["unexplained"], sources["data_changes"], sources["basis_change"], movement(run)["unexplained"]]
    assert left == pytest.approx([0] * 4, abs=1e-4)
    assert run.view("warnings").filter(pl.col("message").str.contains("reinsurance|differently")).is_empty()


def test_the_revenue_account_shows_the_ceded_share_of_each_gross_line(run):
    for column in ("expected", "new_business", "actual"):
        line = dict(run.view("revenue_accounts")["line", column].rows())
        benefits = line["death_claims"] + line["survival_benefits"] + line["surrenders"]
        ceded = [line["ceded_premiums"], line["recoveries"], line["increase_in_ceded_reserves"]]
        assert ceded == pytest.approx([0.4 * line["premiums"], 0.4 * benefits, 0.4 * line["increase_in_reserves"]])
        income = line["premiums"] + line["investment_income"] - ceded[0] + ceded[1] + ceded[2]
        outgo = line["expenses"] + benefits + line["increase_in_reserves"] + line["tax"]
        assert line["profit"] == pytest.approx(income - outgo)


def test_the_report_shows_gross_ceded_and_net_and_the_run_can_be_verified(run, tmp_path):
    page = Page(run, tmp_path)
    reserves = [page.table("Gross, ceded and net")[variant][0] for variant in ("Gross", "Ceded", "Net")]
    assert reserves == [f"{share * RESERVES:,.0f}" for share in (1, 0.4, 0.6)]
    assert page.table("Reinsurance treaties")["Share ceded, above any retention"][0] == "40%"
    assert flows.verify(run.run_id, warehouse=run.warehouse).differences.is_empty()


@pytest.mark.parametrize(("then", "now", "ceded", "change"), [({}, QUOTA, 0, 0.4), (QUOTA, {}, 0.4, -0.4)])
def test_a_treaty_that_starts_or_ends_is_a_change_of_basis_at_the_closing_date(tmp_path, then, now, ceded, change):
    run = closed(tmp_path, then, now)
    sources, released = surplus(run), (1 - TAX) * change * RESERVES
    assert sources["basis_change"] == pytest.approx(released)
    assert sources["actual"] == pytest.approx(PROFIT - ceded * BEFORE_EXPENSES + released)
    assert movement(run, "net_worth")["operating_assumptions"] == pytest.approx(released)
    assert [sources["unexplained"], movement(run)["unexplained"]] == pytest.approx([0, 0], abs=1e-4)
    assert run.view("warnings")["message"].str.contains("no payment to or from the reinsurer").any()


def test_a_maturity_that_is_due_only_by_rounding_is_not_yet_recovered(tmp_path):
    """Both valuations put the policy at 19 years, where 95,000 is held against a maturity of 100,000."""
    policy = book(rows=2, count=1.0).filter(product="savings").with_columns(duration_months=227)
    study = (
        STUDY.replace("[valuation]", '[valuation]\nstep = "year"') + '[treaties.quota]\nterms = "original"\nshare = 0.4'
    )
    study = study.replace('"endowment"', '"endowment"\nreinsurance = "quota"')
    run = close(write(tmp_path, policy, policy.with_columns(duration_months=239), EXITS.clear(), study))
    assert run.view("revenue_accounts").filter(line="recoveries")["actual"].item() == pytest.approx(0, abs=1e-6)
    assert [surplus(run)[name] for name in ("data_changes", "unexplained")] == pytest.approx(
        [(1 - TAX) * 0.6 * 5000, 0], abs=1e-6
    )
