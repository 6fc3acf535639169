"""EIOPA's monthly workbook, as it is published."""

import datetime as dt
import json

import pytest

from support import shared
from support.worked_examples import FOLDER
from valuary.flows.reading import read_curve
from valuary.schemas.faults import InputError
from valuary.schemas.notes import cautions_in
from valuary.schemas.rate_sources import CurveSource

DATE = dt.date(2026, 6, 30)
SAVED_AS_CSV = """\
,Main menu,Euro,Norway
,,EUR_30_06_2026_SWP_LLP_20_EXT_40_UFR_3.30,NO_30_06_2026_SWP_LLP_10_EXT_50_UFR_3.30
,Coupon_freq,1,1
,LLP,20,10
,Convergence,40,50
,UFR,3.3,3.3
,alpha,0.07,0.05
,CRA,10,10
,VA,,
,1,2.1%,4.1%
,2,2.2%,4.2%
"""


def published(name="Term_Structures", **keys):
    return read_curve(CurveSource(file=shared(f"samples/eiopa/EIOPA_RFR_20260630_{name}.xlsx"), **keys), DATE)


@pytest.mark.parametrize("country", ["germany", "DE"])
def test_the_basic_curve_of_a_country_is_read_unless_a_sheet_is_named(country):
    expected = json.loads((FOLDER / "solvency-smith-wilson.json").read_text())["expected"]["euro:spot"]["value"]
    rates, [note] = published(column=country)
    assert rates.rows() == list(enumerate(expected, 1)) and "with no volatility adjustment" in note


def test_the_volatility_adjustment_of_14_basis_points_is_named():
    rates, [note] = published(column="Euro", sheet="RFR_spot_with_VA")
    assert rates["spot"][0] == pytest.approx(0.02592 + 0.0014) and "with the volatility adjustment" in note


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, 'column = one of "Euro", "Austria"'),
        ({"sheet": "Spot_NO_VA_shock_UP", "column": "3"}, "formulas have not been calculated"),
        ({"sheet": "Spot_WITH_VA_shock_DOWN", "column": "Euro"}, "#N/A"),
        ({"sheet": "Shocks", "column": "Shock upwards"}, "sizes of the stresses"),
        ({"name": "Qb_SW", "sheet": "SW_Qb_no_VA", "column": "EUR"}, "Smith-Wilson weights"),
    ],
)
def test_a_sheet_that_has_no_usable_rates_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        published(**keys)


def test_a_sheet_saved_as_csv_is_read_and_another_month_s_rates_get_a_warning(tmp_path):
    (file := tmp_path / "rates.csv").write_text(SAVED_AS_CSV)
    rates, notes = read_curve(CurveSource(file=file, column="NO"), dt.date(2026, 7, 31))
    assert rates.rows() == [(1, 0.041), (2, 0.042)]
    assert cautions_in(notes) == ["rates.csv: has the rates of 2026-06-30, but the valuation date is 2026-07-31"]
