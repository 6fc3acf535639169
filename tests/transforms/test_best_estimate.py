"""The prospective value of outgo less income."""

import polars as pl
import pytest

from support.books import mixed_model, mixed_policies
from valuary.transforms.best_estimate import best_estimate, forward, stressed
from valuary.transforms.blocks import blocks
from valuary.transforms.valuation import present_values

OUTGO = pl.sum_horizontal("pv_claims", "pv_survival", "pv_surrenders", "pv_expenses", "pv_commission")


@pytest.mark.parametrize("changes", [{}, {"mortality_factor": 1.2, "lapse_factor": 0.5}])
def test_it_is_the_present_value_of_outgo_less_that_of_premiums(changes):
    model, book = stressed(mixed_model(), **changes), mixed_policies().filter(pl.col("duration_months") > 0)
    expected = present_values(model, book).select(OUTGO - pl.col("pv_premiums")).to_series()
    for block in blocks(model, book):
        own = model.projection(block)
        own.t.define(liability=best_estimate(own.t, own.lines, forward(own, model.risk_discount(block.steps))))
        live = block.policies.filter(pl.col("periods_") > 0)
        found = own.by_period(["liability"], steps=1)["liability"] * live["count"]
        assert found.to_list() == pytest.approx(expected[live["position_"]].to_list(), rel=1e-9)
