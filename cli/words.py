"""How figures are written in sentences and reports."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence

MINUS, DASH = "\N{MINUS SIGN}", "\N{EN DASH}"
SCALES = ((1e12, "T", " trillion"), (1e9, "B", " billion"), (1e6, "M", " million"), (1e3, "k", None))
SOLVENCY_RISKS = {
    "mortality": "Mortality risk",
    "longevity": "Longevity risk",
    "lapse": "Lapse risk, the greatest of these three",
    "lapse_up": "Lapse: a rise in the rates",
    "lapse_down": "Lapse: a fall in the rates",
    "lapse_mass": "Lapse: a mass lapse",
    "expense": "Expense risk",
    "catastrophe": "Catastrophe risk",
}
LINES_OF_BUSINESS = {
    "with_profits": "With profit participation",
    "linked": "Unit-linked",
    "other_life": "Other life insurance",
    "health": "Health, similar to life",
}
STATES = {"both": "Both alive", "first": "First life only", "second": "Second life only"}
STATES |= {"healthy": "Healthy", "sick": "Sick"}
STATES_NOTE = (
    "A column that ends in the name of a state is for that state. Any other amount is the mean over the states, "
    "weighted by the chance of being in each."
)
# The summary and the report give the columns of scenario_summary and of reinsurance the same labels.
SCENARIO_VALUES = {
    "certainty_equivalent": "Certainty equivalent",
    "stochastic_value": "Stochastic value",
    "time_value": "Time value of guarantees",
    "standard_error": "Standard error of the time value",
    "intrinsic_cost": "Intrinsic cost of guarantees",
    "pv_charges": "Mean PV of charges",
    "pv_death_guarantee": "Mean PV of the death guarantee",
    "pv_maturity_guarantee": "Mean PV of the maturity guarantee",
}
REINSURED_FIGURES = {
    "reserve": "Reserves",
    "pv_premiums": "PV of premiums",
    "pv_benefits": "PV of benefits",
    "pv_commission": "PV of commission",
    "npv": "Future profits",
}
SCENARIO_SPREAD = {
    "percentile_95": "95th percentile",
    "percentile_50": "Median",
    "percentile_5": "5th percentile",
    "percentile_1": "1st percentile",
    "cte_70": "Mean of the worst 30% (CTE 70)",
    "cte_95": "Mean of the worst 5% (CTE 95)",
}


def number(value: float, decimals: int = 0, *, signed: bool = False) -> str:
    rounded = round(value, decimals)
    return f"{MINUS if rounded < 0 else '+' * (signed and rounded > 0)}{abs(rounded):,.{decimals}f}"


def percent(share: float, decimals: int = 1, *, signed: bool = False) -> str:
    return f"{number(100 * share, decimals, signed=signed)}%"


def decimals_for(amounts: Iterable[float | None]) -> int:
    """Choose enough decimals to show about five digits of the largest amount."""
    largest = max((abs(amount) for amount in amounts if amount), default=1e9)
    return 0 if largest >= 1e4 or largest < 1e-6 else 2 if largest >= 10 else 4


def amount(value: float, *, signed: bool = False) -> str:
    return number(value, 0 if abs(value) >= 1000 else decimals_for([value]), signed=signed)


def short(value: float, *, signed: bool = False, least_decimals: int = 0) -> str:
    """Write an amount for a chart's label, such as 1.23M."""
    if abs(value) < 0.005:
        return "0"
    scale, letter = next(((scale, letter) for scale, letter, _ in SCALES if abs(value) >= scale * 0.9995), (1, ""))
    size = abs(value) / scale
    return number(value / scale, least_decimals if size >= 99.95 else 1 if size >= 9.995 else 2, signed=signed) + letter


def spoken(value: float, *, signed: bool = False, beside: float = 0) -> str:
    """Write an amount for a sentence, such as 1.23 million. `beside` millions, 450,000 is 0.45 million."""
    for scale, _, word in SCALES:
        if word and abs(value) >= (scale / 10 if abs(beside) >= scale else scale):
            return number(value / scale, 1 if abs(value) >= 10 * scale else 2, signed=signed) + word
    return amount(value, signed=signed)


def discounted(rate: float | str | None, shift: float) -> str:
    if isinstance(rate, str):
        return f"on the curve {rate}" + f", moved by {percent(shift, 2, signed=True)}" * bool(shift)
    return f"at {percent((rate or 0) + shift, 2)}"


def day(date: dt.date) -> str:
    return f"{date.day} {date:%B %Y}"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    return f"{number(count)} {noun if round(count) == 1 else plural or noun + 's'}"


def joined_with_and(items: Sequence[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def clipped(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "\N{HORIZONTAL ELLIPSIS}"


def places(decimals: int) -> Callable[[float], str]:
    return lambda value: number(value, decimals)


def label_of(name: str) -> str:
    return name.replace("_", " ").capitalize()
