"""The lines of the revenue account. Profit, present values and every account are sums over them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

import polars as pl

from .formulas import ZERO

INCOME, OUTGO = 1, -1
# "claim" is when the product pays its death claims. "issue" is only for initial costs that the study counts then.
Timing = Literal["issue", "start", "claim", "end"]
Event = Literal["death", "diagnosis", "lapse", "survival"]
CHANCES: dict[Event, str] = {
    "death": "death_rate",
    "diagnosis": "diagnosis_rate",
    "lapse": "lapse_rate",
    "survival": "persistency",
}
Named = Callable[[str], pl.Expr]  # gives a term by its name: the engine's `Terms`, or `pl.col` for projected rows


@dataclass(frozen=True)
class Line:
    """`term` is the amount expected in a period, for one policy in force at its start.

    It is added to the column `present_value` of `policy_results`, and to the column `account` of `cash_flows`.
    A line of investment income has no present value, and so that name is empty.
    """

    term: str
    sign: int
    timing: Timing
    present_value: str
    account: str
    _: KW_ONLY
    about: str = ""  # describes a feature's columns in the warehouse
    benefit: bool = False  # pricing counts every other line but the premium as an expense
    event: Event | None = None  # the engine then defines `term`, as the chance of the event times the term `each`
    each: str = ""
    source: str = ""  # a source of surplus that takes all the difference between the actual and the expected amount


Lines = Sequence[Line]


class Memorandum(NamedTuple):
    """An amount that is stored, but is not one of the policy's own cash flows.

    It is added to a column of `policy_results`: as a present value if it has the timing of a line, or as it is held
    "today". With "period" it is added to a column of `cash_flows` instead.
    """

    term: str
    timing: Timing | Literal["today", "period"]
    column: str
    about: str
    fitted: bool = True  # whether model points should match the book in it
    sign: int = 0  # for a column of `cash_flows` that is a part of profit, `INCOME` or `OUTGO`
    at_issue: bool = False  # with "period", whether it falls at issue and not at the period's end


def _benefit(term: str, timing: Timing, present_value: str, account: str, event: Event | None, each: str) -> Line:
    return Line(term, OUTGO, timing, present_value, account, benefit=True, event=event, each=each)


PREMIUM = Line("premium", INCOME, "start", "pv_premiums", "premiums")
EXPENSES = (
    Line("opening_expenses", OUTGO, "start", "pv_expenses", "expenses"),
    Line("issue_expenses", OUTGO, "issue", "pv_expenses", "expenses"),
    Line("claim_expenses", OUTGO, "end", "pv_expenses", "expenses"),
    Line("commission", OUTGO, "start", "pv_commission", "commission"),
)
DEATHS = _benefit("death_claims", "claim", "pv_claims", "death_claims", "death", "death_benefit")
ADVANCES = _benefit("advance_payment", "start", "pv_survival", "survival_benefits", None, "")
SURVIVALS = _benefit("survival_claims", "end", "pv_survival", "survival_benefits", "survival", "survival_benefit")
SURRENDERS = _benefit("surrender_claims", "end", "pv_surrenders", "surrenders", "lapse", "surrender_value")
LINES = (PREMIUM, *EXPENSES, DEATHS, ADVANCES, SURVIVALS, SURRENDERS)


def terms_of(lines: Lines) -> list[str]:
    return [name for line in lines for name in (line.term, line.each) if name]


def by_account(lines: Iterable[Line]) -> dict[str, list[Line]]:
    accounts = dict[str, list[Line]]()
    for line in lines:
        accounts.setdefault(line.account, []).append(line)
    return accounts


def present_value_signs(lines: Lines) -> dict[str, int]:
    """The sign of each column of present values: income comes first, then benefits, and then expenses."""
    in_order = sorted(lines, key=lambda line: (-line.sign, not line.benefit))
    return {line.present_value: line.sign for line in in_order if line.present_value}


def total(t: Named, lines: Iterable[Line]) -> pl.Expr:
    """The sum of the amounts, whatever their signs and timing."""
    return sum((t(line.term) for line in lines), ZERO)


def net(t: Named, lines: Lines, sign: int, *timings: Timing) -> pl.Expr:
    """With `INCOME`, the income less the outgo that falls at these times. With `OUTGO`, the reverse."""
    due = [line for line in lines if line.timing in timings]
    return total(t, (own for own in due if own.sign == sign)) - total(t, (own for own in due if own.sign != sign))


def cash_flow(t: Named, lines: Lines, opening: pl.Expr | None = None) -> pl.Expr:
    """Income less outgo, with interest to the period's end. `opening` is the sum at its start, if that is known."""
    opening = net(t, lines, INCOME, "start") if opening is None else opening
    outgo = net(t, lines, OUTGO, "claim") * t("claim_accumulation") + net(t, lines, OUTGO, "end")
    return opening * (1 + t("earned_rate")) - outgo


def investment_income(t: Named, lines: Lines, opening: pl.Expr | None = None) -> pl.Expr:
    """Interest on the reserve and on the sum at the period's start, less that lost on claims paid before its end."""
    opening = net(t, lines, INCOME, "start") if opening is None else opening
    lost = net(t, lines, OUTGO, "claim") * (t("claim_accumulation") - 1)
    return (t("opening_reserve") + opening) * t("earned_rate") - lost


def cost_of_event(t: Named, lines: Lines, event: Event) -> pl.Expr:
    """What one death, diagnosis, lapse or survivor costs, valued at the period's end."""
    each = {line.term: t(line.each) for line in lines if line.event == event}
    return -cash_flow(lambda name: each[name] if name in each else t(name), [own for own in lines if own.term in each])
