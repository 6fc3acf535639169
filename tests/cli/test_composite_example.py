"""The larger example, in which every feature and both sets of regulatory figures meet."""

import polars as pl
import pytest
from pytest import approx

from support.commands import command
from valuary import flows

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("composite")
    command("demo", folder, "--example", "composite")
    return flows.Run(2, folder / "valuary.duckdb")


def test_its_year_is_fully_explained(run):
    left = [
        run.view("surplus").filter(pl.col("source").is_in(["unexplained", "data_changes"]))["amount"],
        run.view("ev_movement").filter(step="unexplained")["embedded_value"],
        run.view("ifrs17_components_by_group").filter(source="unexplained")["total"],
    ]
    assert all(len(own) and own.abs().max() < 0.01 for own in left)
    assert run.view("reconciliation_breaks").is_empty()


def test_it_has_every_kind_of_business_and_is_warned_only_of_what_the_regulatory_figures_leave_out(run):
    assert {*run.view("policies_by_state")["state"]} == {"both", "first", "second", "healthy", "sick"}
    npv = dict(run.view("reinsurance").select("variant", "npv").rows())
    assert npv["ceded"] != 0 and npv["gross"] == approx(npv["ceded"] + npv["net"])
    solvency, ifrs17 = run.view("warnings")["message"]
    assert solvency.startswith("The Solvency II figures leave out") and ifrs17.startswith("IFRS 17 leaves out")
    page = run.warehouse.with_name("report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Reinsurance", "With-profits", "Solvency II", "IFRS 17"))
