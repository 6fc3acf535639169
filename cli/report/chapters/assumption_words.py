"""A study's keys and values in an actuary's words. A key that is not listed here is shown under its own name."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from ....schemas.keyed import leaves
from ...words import MINUS, label_of

# A label that ends in % is of a rate or a share, which is shown as a percentage.
LABELS = {
    "step": "Projection step",
    "risk_discount": "Risk discount rate%",
    "risk_discount_shift": "Added to the risk discount rate%",
    "initial_costs": "Initial costs fall",
    "from_issue": "Every policy is valued from issue",
    "capital.of_reserve": "Required capital, as a share of reserves%",
    "capital.of_sum_at_risk": "Required capital, as a share of the sum at risk%",
    "mortality": "Mortality table",
    "mortality_factor": "Mortality, as a share of the table%",
    "improvement.scale": "Yearly improvement in mortality%",
    "improvement.base_year": "Improvement starts after",
    "sick_mortality": "Mortality table of the sick",
    "inception": "Yearly rate of inception of illness%",
    "inception_factor": "Inceptions, as a share of that force%",
    "recovery": "Yearly rate of recovery%",
    "recovery_factor": "Recoveries, as a share of that force%",
    "lives": "Two lives",
    "lapse": "Yearly lapse rate%",
    "lapse_factor": "Lapses, as a share of those rates%",
    "lapse_in_final_period": "A policy can lapse in its last period",
    "decrements": "Order of deaths and lapses",
    "interest": "Yearly interest%",
    "interest_shift": "Added to interest%",
    "tax": "Tax on profit%",
    "commission": "Commission, as a share of premiums%",
    "expenses.initial_per_policy": "Initial expense per policy",
    "expenses.initial_per_thousand": "Initial expense per 1,000 of sum assured",
    "expenses.initial_of_premium": "Initial expense, as a share of the annual premium%",
    "expenses.initial_inflates": "Initial expenses rise with inflation",
    "expenses.per_policy": "Yearly expense per policy",
    "expenses.per_thousand": "Yearly expense per 1,000 of sum assured",
    "expenses.of_premium": "Regular expense, as a share of premiums%",
    "expenses.per_claim": "Expense per claim",
    "expenses.inflation": "Yearly inflation of expenses%",
    "expenses.as_at": "Expenses are in the money of",
    "expenses.factor": "Expenses, as a share of those above%",
    "loan_rate": "Interest on the loan%",
    "escalation": "Yearly increase%",
    "in_advance": "Paid in advance",
    "guarantee_years": "Years guaranteed",
    "death": "Death benefit, as a share of the sum assured%",
    "survival": "Survival benefit, as a share of the sum assured%",
    "premiums": "Premium, as a share of the annual premium%",
    "allocation": "Share of each premium that buys units%",
    "bid_offer_spread": "Bid-offer spread%",
    "policy_fee": "Yearly policy fee",
    "management_charge": "Yearly management charge%",
    "cost_of_insurance.basis": "Cost of insurance, on the basis",
    "cost_of_insurance.factor": "Cost of insurance, as a share of its mortality%",
    "death_benefit": "Death pays",
    "death_multiple": "Least paid on death, as a share of the fund%",
    "surrender_charge": "Surrender charge, as a share of the fund%",
    "fund_growth": "Yearly growth of the units, before charges%",
    "bonus": "Reversionary bonus%",
    "terminal_bonus": "Terminal bonus%",
    "shareholders": "Shareholders' share of what is distributed%",
    "equity_share": "Share of the fund in equities%",
    "dynamic_lapse.min": "Dynamic lapses, least share of the usual rate%",
    "dynamic_lapse.max": "Dynamic lapses, greatest share of the usual rate%",
    "treaty.terms": "Terms",
    "treaty.share": "Share ceded, above any retention%",
    "treaty.retention": "Retention on one policy",
    "treaty.commission": "Commission, as a share of the ceded premium%",
    "treaty.rates": "Table of risk premium rates",
    "treaty.rates_factor": "Risk premium rates, as a share of the table%",
    "curve": "Risk-free rate%",
    "curve_up": "Risk-free rate after the upward stress%",
    "curve_down": "Risk-free rate after the downward stress%",
    "given.market": "Capital for market risk",
    "given.default": "Capital for counterparty default risk",
    "given.operational": "Capital for operational risk",
    "count": "Generated paths",
    "per_year": "Columns for each year",
    "equity_volatility": "Yearly volatility of equity%",
    "rate_volatility": "Yearly volatility of the short rate%",
    "correlation": "Correlation of equity and the short rate",
    "discount": "Current discount rate%",
    "risk_adjustment.mortality": "Risk adjustment, margin on mortality%",
    "risk_adjustment.lapse": "Risk adjustment, margin on lapses%",
    "risk_adjustment.expenses": "Risk adjustment, margin on expenses%",
    "risk_adjustment.cost_of_capital": "Risk adjustment, yearly cost of capital%",
    "zillmer": "Zillmer rate%",
    "floor": "Never negative",
    "share": "Share%",
    "from_year": "From policy year",
    "values": "Per unit of sum assured",
    "years": "Years of sales",
    "growth": "Yearly growth%",
    "term_years": "Years of payments",
    "confidence": "Confidence%",
    "seed": "Seed of the simulation",
    "salary.promised_share": "Promised pension, as a share of salary%",
    "salary.contribution_rate": "Own contributions, as a share of salary%",
    "salary.growth": "Yearly growth of salaries%",
    "salary.interest": "Yearly interest on own contributions%",
}
# The keys whose values are Valuary's own words. Any other text is a name of the user's, and is shown as typed.
CHOICES = {"step", "initial_costs", "decrements", "type", "claims_paid", "method", "rule", "tariff", "law", "age_basis"}
CHOICES |= {"interpolation", "treaty.terms", "death_benefit"}
CHOICES |= {"lives", "illness"}
PHRASES = {
    "first_death": "until the first death",
    "last_survivor": "until the last death",
    "waiver": "premiums are waived while sick",
    "accelerated": "a diagnosis pays the death benefit early",
    "first_period": "in the first period",
    "moment": "at the moment of death",
    "start": "at the start of the step",
    "end": "at the end of the step",
    "greater": "the greater of the sum assured and the fund",
    "added": "the sum assured and the fund",
    "unit_linked": "unit-linked",
    "zillmer": "Zillmer",
    "makeham": "Makeham",
    "gompertz": "Gompertz",
    "de_moivre": "de Moivre",
    "weibull": "Weibull",
}
# These keys hold either a rate, or the name of a curve or a table.
NAMES = {"interest": "curve", "risk_discount": "curve", "fund_growth": "curve", "curve": "curve"}
NAMES |= {"curve_up": "curve", "curve_down": "curve"}
NAMES |= {"discount": "curve", "lapse": "table", "improvement.scale": "table"}
NAMES |= {"inception": "table", "recovery": "table"}
BY_POLICY_YEAR = ("expenses", "mortality", "lapse", "interest", "tax", "commission", "death", "survival", "premiums")
BY_POLICY_YEAR += ("allocation", "policy_fee", "management_charge", "cost_of_insurance", "surrender_charge")
BY_POLICY_YEAR += ("bonus", "terminal_bonus", "treaty.", "fund_growth", "equity_share", "inception", "recovery")


def label(key: str) -> str:
    return LABELS.get(key, label_of(key.replace(".", ": "))).removesuffix("%")


def described(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield a label and a value for each key. An assumption that is keyed on columns gives one for each entry."""
    for path, value in leaves(keys, split_keyed=False):
        key = ".".join(path)
        if not isinstance(value, dict):
            yield label(key), written(key, value)
            continue
        for names, entry in leaves(value["values"]):
            group = ", ".join(f"{column} {name}" for column, name in zip(value["by"], names, strict=False))
            yield f"{label(key)} ({group})", written(key, entry)


def in_one_cell(keys: dict[str, Any], first: str = "") -> str:
    """Describe several keys together. The value of the key `first` needs no label."""
    lead = [written(first, keys[first])] if first in keys else []
    rest = described({key: value for key, value in keys.items() if key != first})
    return "; ".join([*lead, *(f"{name.lower()}: {value}" for name, value in rest)])


def written(key: str, value: Any) -> str:
    if isinstance(value, list):
        entries = [written(key, entry) for entry in value]
        return _by_year(entries) if key.startswith(BY_POLICY_YEAR) and entries else ", ".join(entries)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and LABELS.get(key, "").endswith("%"):
        return f"{_in_full(100 * value)}%"
    if isinstance(value, float) or (isinstance(value, int) and key == "policy_fee"):
        return _in_full(value)
    if key in NAMES:
        return f'the {NAMES[key]} "{value}"'
    return PHRASES.get(value, value.replace("_", " ")) if key in CHOICES and isinstance(value, str) else str(value)


def _in_full(value: float) -> str:
    """An assumption is not rounded. Only the noise of binary arithmetic goes."""
    return MINUS * (value < 0) + format(Decimal(f"{abs(value):.14g}"), ",f")


def _by_year(entries: list[str]) -> str:
    """Years in a row that have the same value are named together. The last value goes on for good."""
    starts = [year for year, entry in enumerate(entries) if not year or entry != entries[year - 1]]
    spans = [
        f"{entries[start]} in year {end}" if end == start + 1 else f"{entries[start]} in years {start + 1} to {end}"
        for start, end in pairwise(starts)
    ]
    return ", ".join([*spans, f"then {entries[-1]}"]) if spans else entries[-1]
