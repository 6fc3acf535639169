"""The standard's own examples, and an open engine's benchmark. Their present values are worked out by hand here."""

from collections import defaultdict

import numpy as np
import polars as pl
import pytest

from support.worked_examples import Case
from valuary.transforms.ifrs17 import reconciliations
from valuary.transforms.ifrs17.expected import EXPECTED, with_new_contracts
from valuary.transforms.ifrs17.roll_forward import BALANCES, roll_forward


def worth(amounts, rate, first=1):
    return sum(amount / (1 + rate) ** time for time, amount in enumerate(amounts, first))


def rolled(opening, **amounts):
    """One group over one period, with its figures under the names that the examples use. Any other amount is 0."""
    named = ("locked_growth", "units", "future_units", *BALANCES[:3], "future_acquisition")
    named += tuple(f"actual_{flow}" for flow in ("premiums", "acquisition", "investment", "service"))
    amounts = defaultdict(float, amounts, expected_locked_value=amounts["expected_present_value"])
    expected = {name: amounts[name] for name in EXPECTED} | {"group_id": "group", "new_": not opening}
    group = with_new_contracts(pl.DataFrame(expected).cast(EXPECTED)).with_columns(
        **{name: float(amounts[name]) for name in named},
        **{f"opening_{name}": opening.get(name, 0.0) for name in BALANCES},
        locked_value=float(amounts["present_value"]),
    )
    figures = (group := roll_forward(group)).row(0, named=True)
    for table in (reconciliations.components(group), reconciliations.coverage(group)):
        for source, column, amount in table.drop("group_id", "position").unpivot(index="source").rows():
            figures[f"{source}.{column}"] = amount
            assert source != "unexplained" or amount == pytest.approx(0, abs=1e-9)
    figures["liability"] = figures["present_value"] + figures["risk_adjustment"] + figures["csm"]
    return figures | {"profit": figures["revenue"] - figures["service_expenses"] - figures["finance_expenses"]}


def year_of(given, year, opening):
    rate, repaid, (before, after) = given.interest, getattr(given, "investment_component", 0), given.outflows[year:][:2]
    service, premium = [amount - repaid for amount in before], given.premium * (year == 0)
    return rolled(
        opening,
        initial_present_value=worth(before, rate) - premium,
        initial_service_value=worth(service, rate),
        initial_risk_adjustment=given.risk_adjustment[year],
        expected_premiums=premium,
        expected_investment=repaid,
        expected_service=service[0],
        expected_present_value=worth(before[1:], rate),
        expected_risk_adjustment=given.risk_adjustment_expected[year],
        unwind=rate * worth(before, rate),
        service_unwind=rate * worth(service, rate),
        locked_growth=1 + rate,
        actual_premiums=premium,
        actual_investment=repaid,
        actual_service=given.paid[year] - repaid,
        present_value=worth(after, rate),
        service_value=worth([amount - repaid for amount in after], rate),
        risk_adjustment=given.risk_adjustment[year + 1],
        units=1,
        future_units=len(after),
    )


def at_issue(figures):
    value, risk = figures["new_present_value"], figures["new_risk_adjustment"]
    found = {"present_value": value, "fulfilment_cash_flows": value + risk}
    found |= {"csm": figures["new_csm"], "loss": figures["new_loss"]}
    return {f"at_issue.{name}": amount for name, amount in found.items()}


@pytest.mark.parametrize("name", ["profitable", "turns-onerous", "loss-reversed"])
def test_three_years_of_a_group_match_the_illustrative_example(name):
    case, years = Case(f"ifrs17-{name}"), [{}]
    for year in range(3):
        years.append(year_of(case.given, year, years[-1]))
    case.holds({name: [own[name] for own in years[1:]] for name in years[1]} | at_issue(years[1]))


def test_a_group_that_is_onerous_at_issue_matches_the_illustrative_example():
    case = Case("ifrs17-onerous-at-issue")
    value = worth(case.given.outflows[0], case.given.interest) - case.given.premium
    initial = {"initial_present_value": value, "initial_risk_adjustment": case.given.risk_adjustment[0]}
    row = pl.DataFrame(dict.fromkeys(EXPECTED, 0.0) | initial | {"new_": True}).cast(EXPECTED)
    case.holds(at_issue(with_new_contracts(row).row(0, named=True)))


def test_lower_acquisition_costs_add_to_the_margin_and_higher_claims_do_not():
    case = Case("ifrs17-acquisition-variance")
    given, rate = case.given, (1 + case.given.interest) ** (1 / 12) - 1
    outgo = np.add(given.claims, given.acquisition)

    def value(month):
        return worth(outgo[month:], rate) - worth(given.premiums[month:], rate, first=0)

    figures = rolled(
        {},
        initial_present_value=value(0),
        initial_risk_adjustment=worth(given.risk, rate),
        **dict.fromkeys(("expected_present_value", "present_value"), value(12)),
        **dict.fromkeys(("expected_risk_adjustment", "risk_adjustment"), worth(given.risk[12:], rate)),
        expected_premiums=sum(given.premiums[:12]),
        expected_acquisition=sum(given.acquisition[:12]),
        expected_service=sum(given.claims[:12]),
        unwind=sum((value(month) + given.premiums[month]) * rate for month in range(12)),
        locked_growth=1 + given.interest,
        actual_premiums=given.actual["premiums"],
        actual_acquisition=given.actual["acquisition"],
        actual_service=given.actual["claims"],
        units=given.share,
        future_units=1 - given.share,
    )
    case.holds(figures)
