from datetime import date

import polars as pl
import pytest

from valuary.transforms.dates import age_at, months_in_force


@pytest.mark.parametrize(
    ("issued", "valued", "months"),
    [
        (date(2026, 12, 15), date(2026, 12, 31), 1),
        (date(2026, 12, 31), date(2027, 1, 1), 1),
        (date(2027, 1, 1), date(2026, 12, 31), 0),
        (date(2024, 2, 29), date(2025, 2, 28), 13),
        (date(2026, 1, 31), date(2026, 12, 15), 11),
        (date(2026, 1, 31), date(2026, 12, 16), 12),
    ],
)
def test_months_in_force_run_between_month_boundaries(issued, valued, months):
    assert pl.select(months_in_force(pl.lit(issued), valued)).item() == months


@pytest.mark.parametrize(
    ("born", "on", "last", "nearest"),
    [
        (date(1980, 6, 15), date(2020, 6, 14), 39, 40),
        (date(1980, 6, 15), date(2020, 6, 15), 40, 40),
        (date(1980, 6, 15), date(2020, 12, 14), 40, 40),
        (date(1980, 6, 15), date(2020, 12, 15), 40, 41),
        (date(1980, 2, 29), date(2021, 2, 28), 40, 41),
        (date(1980, 2, 29), date(2021, 3, 1), 41, 41),
    ],
)
def test_age_last_and_nearest_birthday(born, on, last, nearest):
    ages = pl.select(last=age_at(pl.lit(born), pl.lit(on)), near=age_at(pl.lit(born), pl.lit(on), nearest=True))
    assert ages.row(0) == (last, nearest)
