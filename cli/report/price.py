"""The report of a profit test, or of the level premiums for each horizon."""

from importlib.metadata import version
from typing import Any

import polars as pl

from ...flows.pricing import Contract, Horizons, ProfitTest
from ...transforms.pricing.yearly import PRODUCT as YEARLY_AMOUNTS
from ..words import STATES, amount, counted, decimals_for, discounted, number, percent, places
from . import charts
from .document import Answer, Chapter, Chart, ChartData, DataSheet, Document, Figure, Table, only_row, table

MOST_YEARS, SIGNATORIES = 160, ("Prepared by", "Reviewed by")
PROFITS = {
    "year": "Year",
    "in_force": "In force",
    "opening_reserve": "Opening reserve",
    "cash_flow": "Cash flow",
    "interest_on_reserve": "Interest on reserve",
    "increase_in_reserve": "Increase in reserve",
    "tax": "Tax",
    "retained": "Retained in the fund",
    "profit": "Profit",
    "signature": "Signature",
    "cumulative_profit": "Cumulative, discounted",
}
CASH = {
    "year": "Year",
    "premium": "Expected premium",
    "expenses": "Expenses",
    "commission": "Commission",
    "interest": "Interest",
    "death_cost": "Deaths",
    "surrender_cost": "Surrenders",
    "survival_cost": "Survival benefits",
    "illness_benefits": "Illness benefits",
    "cash_flow": "Cash flow",
}
CEDED = {"ceded_premiums": "Ceded premiums", "ceded_commission": "Ceded commission", "recoveries": "Recoveries"}
CHARGES = {
    "policy_fee": "Policy fee",
    "cost_of_insurance": "Cost of insurance",
    "management_charge": "Management charge",
}
FUND = {"year": "Year", "opening_fund": "Opening fund", "premium": "Premium", "allocated": "Allocated", **CHARGES}
FUND |= {"growth": "Growth", "closing_fund": "Closing fund"}
NON_UNIT = {"year": "Year", "unallocated_premium": "Not allocated", **CHARGES, "surrender_charge": "Surrender charge"}
NON_UNIT |= {name: CASH[name] for name in ("expenses", "commission", "interest")}
NON_UNIT |= {"death_cost": "Death guarantee", "survival_cost": "Maturity guarantee", "cash_flow": "Cash flow"}
RESERVES = {"unit_reserve": "Unit reserve", "non_unit_reserve": "Non-unit reserve"}
STAYS = "For a policy that stays in force."
HORIZONS = {
    "year": "Year",
    "target": "Target",
    "premium": "Premium for the year",
    "minimal_premium": "Minimal premium",
    "level_premium": "Level premium to this horizon",
    "break_even_premium": "Level premium to break even",
}
DUE = {"premium": "Premium, if paid in full", "minimal_premium": "Minimal premium"}
EXPECTED = (
    "Each amount is what is expected for a policy in force at the year's start. A policy that ends during the year"
    " misses its later instalments, so the expected premium can be less than the premium paid in full."
)
MINIMAL = "The minimal premium pays the year's own costs and leaves no profit, with no reserves held."
FOOTER = f"Computed by Valuary {version('valuary')}, for one policy. Amounts are in the currency of the inputs."


def price_document(result: ProfitTest | Horizons) -> Document:
    return _horizons(result) if isinstance(result, Horizons) else _profit_test(result)


def _lines(title: str, frame: pl.DataFrame, names: dict[str, str], note: str = "", along: str = "year") -> Chart:
    series = {name: frame[column].to_list() for column, name in names.items()}
    legend, data = charts.colours(series), ChartData("lines", frame[along].to_list(), series, "Year")
    return Chart(title, "", charts.lines(data.categories, series, legend, "Year"), legend, note, half=True, data=data)


def _years(title: str, frame: pl.DataFrame, headings: dict[str, str], note: str = "") -> Table | None:
    return table(title, "", frame, headings, {"in_force": places(4)}, most=MOST_YEARS, note=note)


def _profit_test(test: ProfitTest) -> Document:
    contract, profits = test.contract, test.profits
    signature = {
        "Profit": profits["signature"].clip(lower_bound=0).to_list(),
        "Loss": profits["signature"].clip(upper_bound=0).to_list(),
    }
    bars = charts.bars(profits["year"].to_list(), signature, {"Profit": charts.GAIN, "Loss": charts.LOSS}, "Year")
    data = ChartData("columns", profits["year"].to_list(), {"Profit": profits["signature"].to_list()}, "Year")
    exhibits = [
        Chart("Profit signature", "", bars, note="Expected profit after tax, per policy issued.", half=True, data=data),
        _lines("Cumulative profit", profits, {"cumulative_profit": "Cumulative profit"}, "Discounted to issue."),
    ]
    lead = "Amounts up to the profit are per policy in force at the year's start; the signature is per policy issued."
    sheets = {
        "measures": DataSheet(test.measures, "The contract's measures. Present values are at the risk discount rate."),
        "profits": DataSheet(profits, f"A row a policy year. {lead}"),
        "cash": DataSheet(test.cash, f"A row a policy year. {EXPECTED}"),
        "premiums": DataSheet(test.premiums, f"Each year's premium, if paid in full. {MINIMAL}"),
        "reserves": DataSheet(test.reserves, "At issue and at the end of each period."),
    }
    years = [_years("Profits", profits, {name: words for name, words in PROFITS.items() if name in profits})]
    if contract.is_linked:
        lead += " Reserves and cash flows leave out the units."
        sheets["fund"] = DataSheet(test.fund, f"A row a policy year. {STAYS}")
        exhibits += [
            _lines(name, test.reserves, {own: name}, "Per policy in force.", "time") for own, name in RESERVES.items()
        ]
        years += [_years("Fund", test.fund, FUND, STAYS), _years("Non-unit cash flow", test.cash, NON_UNIT)]
    else:
        exhibits.append(_lines("Premiums", test.premiums, DUE, MINIMAL))
        held = {f"reserve_{state}": STATES[state] for state in contract.states} or {"reserve": "Reserve"}
        exhibits.append(_lines("Reserves", test.reserves, held, "Per policy in force.", "time"))
        lead += " Reserves and cash flows are net of reinsurance." * contract.is_reinsured
        lines = {name: CASH[name] for name in CASH if name in test.cash and name != "cash_flow"} | (
            CEDED if contract.is_reinsured else {}
        )
        years.append(_years("Cash flow", test.cash, lines | {"cash_flow": CASH["cash_flow"]}, EXPECTED))
    chapters = [Chapter("Profits and premiums", "", exhibits), Chapter("Year by year", lead, years, (), SIGNATORIES)]
    answer, subtitle = _answer(only_row(test.measures)), _described(contract)
    return Document("Profit test", contract.product_name, subtitle, answer, test.notes, chapters, sheets, FOOTER)


def _described(contract: Contract) -> str:
    policy, valuation = only_row(contract.policy), contract.model.study.valuation
    term, discount = counted(contract.term, "year"), discounted(valuation.risk_discount, valuation.risk_discount_shift)
    if contract.product_name == YEARLY_AMOUNTS:
        return f"From amounts given for {term}; discounted {discount}."
    life = f"age {policy['entry_age']}" + f", sex {policy['sex']}" * bool(policy["sex"])
    if policy.get("second_entry_age") is not None:
        life += f", with a second life of age {policy['second_entry_age']}"
        life += f", sex {policy['second_sex']}" * bool(policy["second_sex"])
    size = {"annuity": "Yearly annuity", "income_protection": "Yearly income"}.get(contract.product.type, "Sum assured")
    return f"{size} {amount(contract.sum_assured)} for {term} from {life}; discounted {discount}."


def _answer(measures: dict[str, Any]) -> Answer:
    def figure(label: str, name: str, write: Any, remark: str = "") -> Figure:
        value = measures[name]
        return Figure(label, value, "none" if value is None else write(value), f"measures.{name}", remark)

    money = places(max(2, decimals_for([measures["premium"]])))
    figures = [
        figure("Net present value", "npv", money, "after tax"),
        figure("Premium", "premium", money, "in the first year, if paid in full"),
        figure(
            "Margin", "margin", lambda margin: percent(margin, 2), "profits over premiums, before any cost of capital"
        ),
        figure("Internal rate of return", "irr", lambda irr: percent(irr, 2), "a year"),
        figure("Strain", "strain", money, "the deepest cumulative loss"),
    ]
    if "gross_npv" in measures:
        figures.append(figure("Before reinsurance", "gross_npv", money, "the net present value with nothing ceded"))
    if "pv_retained" in measures:
        figures.append(figure("Retained in the fund", "pv_retained", money, "the rest of the surplus, after tax"))
    terms = f"a first-year premium of {figures[1].shown}"
    if "management_charge" in measures:
        terms += f" and a management charge of {percent(measures['management_charge'], 4)}"
    headline = f"At {terms}, the contract is worth {figures[0].shown}."
    payback = "Its discounted profits never make up for its losses."
    if year := measures["payback_year"]:
        payback = f"It pays back in year {year}, after which its cumulative discounted profit is never negative."
    return Answer(headline, payback, figures)


def _horizons(horizons: Horizons) -> Document:
    premiums, lowest = horizons.premiums, horizons.lowest_premium
    answer = Answer("No level premium keeps the cumulative profit from being negative.", "", [])
    if lowest is not None:
        shown = number(lowest, max(2, decimals_for([lowest])))
        figure = Figure("Lowest level premium", lowest, shown, "premiums.break_even_premium")
        answer = Answer(f"A level premium of {shown} is the lowest that never leaves a cumulative loss.", "", [figure])
    exhibits = [
        _lines(
            "Premiums by year", premiums, {name: HORIZONS[name] for name in ("premium", "minimal_premium")}, MINIMAL
        ),
        _lines("Level premiums", premiums, {name: HORIZONS[name] for name in ("level_premium", "break_even_premium")}),
        _years("By horizon", premiums, HORIZONS, "A target is the cumulative profit at that horizon, valued at issue."),
    ]
    sheets = {
        "premiums": DataSheet(premiums, "A row a horizon."),
        "matrix": DataSheet(
            horizons.matrix, "Each horizon's level premium, and its cumulative profit at every horizon."
        ),
    }
    subtitle, chapters = (
        f"For {counted(premiums.height, 'year')}.",
        [Chapter("Premiums", "", exhibits, (), SIGNATORIES)],
    )
    return Document("Pricing", "Premiums by horizon", subtitle, answer, horizons.notes, chapters, sheets, FOOTER)
