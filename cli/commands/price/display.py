"""What `valuary price` prints."""

from pathlib import Path

import polars as pl

from ....flows import pricing
from ....schemas.faults import InputError
from ...output import Format, is_for_reading, write
from ...terminal import heading, say, show, show_notes
from ...words import counted
from .request import PriceRequest

MEASURES = {
    "premium": "First year's premium, if paid in full",
    "management_charge": "Management charge in the first year",
    "npv": "NPV",
    "gross_npv": "  before reinsurance",
    "ceded_npv": "  ceded",
    "pv_retained": "Retained in the fund, as a present value",
    "pv_cost_of_bonus": "Cost of bonus, as a present value",
    "margin": "Margin",
    "irr": "IRR",
    "strain": "Strain",
    "payback_year": "Payback year, with discounting",
    "pv_premiums": "Present value of premiums",
}
CASH_TITLE = "Expected cash flow, for each policy in force at the year's start"
PROFITS_TITLE = "Expected profit. The signature is per policy issued, and the cumulative profit is discounted to issue"
FUND_TITLE = "The fund of a policy that stays in force"
NON_UNIT_TITLE = "Expected non-unit cash flow, for each policy in force at the year's start"
# Shorter headings, so that the tables of a linked contract fit a screen.
SHORT = {
    "unallocated_premium": "unallocated",
    "policy_fee": "fee",
    "cost_of_insurance": "insurance",
    "management_charge": "management",
    "surrender_charge": "surrenders",
    "survival_cost": "maturity_cost",
}
MEAN_RESERVES = "Each reserve is the mean over the states. Standard deviations are not worked out with several states."
SOLVED_ALONE = ("loadings", "loaded-reserves", "life-values", "horizons", "matrix")


def show_price(request: PriceRequest, table: str | None, form: Format | None, output: Path | None) -> None:
    if output and form is None and output.suffix.lower() in (".html", ".xlsx") and table in (None, "horizons"):
        from ...report import price_report

        result = _horizons(request) if table else request.test()
        say(f"Wrote {price_report(result, output)}")
        notes = result.notes
    elif table is None and is_for_reading(form, output):
        _summary(test := request.test())
        notes = test.notes
    else:
        frame, notes = _analysis(request, table) if table in SOLVED_ALONE else _test_table(request.test(), table)
        write(frame, form, output)
    show_notes(*notes)


def _test_table(test: pricing.ProfitTest, table: str | None) -> tuple[pl.DataFrame, list[str]]:
    if table == "break-even":
        frame = pricing.break_even_interest(test.contract)
        return frame.drop("note"), [*test.contract.notes, *frame["note"].drop_nulls()]
    return pricing.accounts(test.contract) if table == "accounts" else getattr(test, table or "profits"), test.notes


def _analysis(request: PriceRequest, table: str | None) -> tuple[pl.DataFrame, list[str]]:
    """Make one of the tables that solve for their own premiums."""
    if table in ("horizons", "matrix"):
        horizons = _horizons(request)
        return horizons.premiums if table == "horizons" else horizons.matrix, horizons.notes
    if request.solves_for_more_than():
        raise InputError(f"--show {table} takes no solver.")
    contract = request.contract()
    if table == "life-values":
        return pricing.life_values(contract), list(contract.notes)
    loadings = pricing.loadings(contract)
    if table == "loadings":
        return loadings.premiums, list(contract.notes)
    return loadings.reserves, [*contract.notes, *[MEAN_RESERVES] * bool(contract.states)]


def _horizons(request: PriceRequest) -> pricing.Horizons:
    if request.solves_for_more_than("cumulative"):
        raise InputError("The horizons and their matrix take no solver but --cumulative.")
    return pricing.horizon_premiums(request.contract(), **request.targets)


def _amount(figure: float) -> str:
    return f"{round(figure, 2) + 0.0:,.2f}"


def _summary(test: pricing.ProfitTest) -> None:
    def written(name: str, figure: float | None) -> str:
        if figure is None:
            return "none"
        if name == "management_charge":
            return f"{figure:.4%}"
        if name in ("margin", "irr"):
            return f"{round(figure, 4) + 0.0:.2%}"
        return str(figure) if name == "payback_year" else _amount(figure)

    measures = test.measures.row(0, named=True)
    labels = {name: label for name, label in MEASURES.items() if name in measures}
    figures = [written(name, measures[name]) for name in labels]
    width = max(map(len, figures))
    say("Profit test", style="bold")
    show(pl.DataFrame([list(labels.values()), [figure.rjust(width) for figure in figures]]), header=False)
    cash = test.cash.select(pl.nth(range(test.cash.get_column_index("cash_flow") + 1)))
    retained = ["retained"] * test.contract.has_transfers
    profits = test.profits.select(
        "year", "opening_reserve", "cash_flow", *retained, "profit", "in_force", "signature", "cumulative_profit"
    )
    if test.contract.is_linked:
        fund = test.fund.drop("premium", "death_benefit", "surrender_value", "survival_benefit")
        tables = {FUND_TITLE: _used(fund, test), NON_UNIT_TITLE: _used(cash, test)}
        profits = profits.rename({"opening_reserve": "non_unit_reserve"})
    elif test.contract.is_reinsured:
        tables = {CASH_TITLE: _used(cash, test, {"premium": "expected_premium"})}
        profits = profits.rename({"opening_reserve": "net_reserve"})
    else:
        # The expected premium is less than the premium due if policies leave.
        tables = {CASH_TITLE: cash.rename({"premium": "expected_premium"})}
    for title, years in (tables | {PROFITS_TITLE: profits}).items():
        heading(title)
        show(years, dict.fromkeys(years.columns[1:], _amount) | {"in_force": "{:.5f}".format})


def _used(years: pl.DataFrame, test: pricing.ProfitTest, headings: dict[str, str] = SHORT) -> pl.DataFrame:
    """Leave out the charges and costs that the product does not have."""
    used = [column.name for column in years if (column.abs() > test.contract.noise).any()]
    return years.select(used).rename(headings, strict=False)


def show_rate_book(book: pl.DataFrame, file: Path) -> None:
    written = book.filter(pl.col.rate >= 0).height
    say(f"Wrote {counted(written, 'rate')} to {file}")
    if written < book.height:
        show_notes(f"Cells with no rate were left out: {book.height - written:,} of the {book.height:,}.")
    noted = book.drop_nulls("note")
    if noted.height:
        show(noted.drop("annual_premium"))
