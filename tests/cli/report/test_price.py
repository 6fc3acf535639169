"""The reports of pricing, on a contract small enough to work out by hand."""

import openpyxl
import pytest

from valuary.cli.report import price_report
from valuary.flows import pricing


@pytest.fixture(scope="module")
def contract():
    return pricing.yearly_contract(q=[0.01, 0.03], interest=0.0, death_benefit=1000, premium=25)


def test_a_profit_test_sets_the_premiums_beside_each_years_cost(contract, tmp_path):
    test = pricing.profit_test(contract)
    page = price_report(test, tmp_path / "price.html").read_text(encoding="utf-8")
    assert f"the contract is worth {25 - 10 + 0.99 * (25 - 30):.2f}." in page
    assert "From amounts given for 2 years; discounted at 0.00%." in page
    header, *rows = openpyxl.load_workbook(price_report(test, tmp_path / "price.xlsx"))["premiums"].values
    assert [row[header.index("minimal_premium")] for row in rows] == pytest.approx([10, 30])


def test_horizons_lead_with_the_lowest_level_premium_that_leaves_no_loss(contract, tmp_path):
    page = price_report(pricing.horizon_premiums(contract), tmp_path / "horizons.html").read_text(encoding="utf-8")
    assert f"A level premium of {(10 + 0.99 * 30) / 1.99:.2f} is the lowest" in page
