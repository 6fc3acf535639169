"""The next study's `[period]`, net worth and prices. No figure of the last period is carried into it."""

import datetime as dt

from ...schemas.keyed import is_nil
from ...schemas.study import Study
from ..study.paths import DATE_PATTERN
from ..study.placeholders import BLANK
from ..study.text import inline
from ..study.unused_keys import unnamed
from .document import Document
from .places import file_key

NET_WORTH = ("valuation", "net_worth")
FIGURES = {
    "movements": "the file of deaths, surrenders and lapses",
    "earned": "the effective yearly rate that was earned, such as 0.03",
    "fund_growth": "the effective yearly growth that the funds achieved before charges, such as 0.05",
    "expenses": "all that was spent in the period, with commission",
}
PAYMENTS = ("dividends", "capital_raised")
HEADER = """\
# What happened since the last valuation.
[period]
opening = "previous"
"""


def clear_period(document: Document, opening: dt.date, *, from_actuals: bool, linked: bool) -> list[str]:
    """With a file of `actuals`, the study needs no figures: they would override those of the file."""
    notes, is_new = list[str](), document.get("period") is None
    if is_new:
        document.append(HEADER)
    document.put(("period", "opening"), "previous")
    figures = ("earned", "fund_growth", "expenses", "profit", *PAYMENTS)
    stated = [name for name in figures if document.get("period", name) is not None]
    exits = file_key(document, ("period", "movements"))
    is_dated = DATE_PATTERN.search(str(document.get(*exits)))
    if from_actuals:
        # Exits that are given as a table keep the keys that say how to read them.
        for name in [*stated, "opening_date", *["movements"] * (exits[-1] != "file" and not is_dated)]:
            document.remove(("period", name))
        cleared = f"The last study's {_listed(stated)} left out, so that the file of actuals gives this period's."
        return [cleared] * bool(stated)
    document.put(("period", "opening_date"), opening, "the run that opens the period must have this date")
    if not is_dated:
        document.put(exits, BLANK, FIGURES["movements"])
    document.put(("period", "earned"), BLANK, FIGURES["earned"])
    if linked or "fund_growth" in stated:
        document.put(("period", "fund_growth"), BLANK, FIGURES["fund_growth"])
    kinds = document.get("period", "expenses")
    for kind in [(kind,) for kind in kinds] if kinds and isinstance(kinds, dict) else [()]:
        document.put(("period", "expenses", *kind), BLANK, FIGURES["expenses"])
    for name in PAYMENTS:
        if amount := document.get("period", name):
            notes.append(f"period.{name} was {inline(amount)} in the last period, and is now 0.")
        if amount or is_new:
            document.put(("period", name), 0)
    if "profit" in stated:
        document.remove(("period", "profit"))
        notes.append("period.profit was the last period's, and is left out. Add this period's from the accounts.")
    return notes


def _listed(names: list[str]) -> str:
    return f"{', '.join(f'period.{name}' for name in names)} {'is' if len(names) == 1 else 'are'}"


def carry_on_ifrs17(document: Document, study: Study) -> list[str]:
    """A first run's balances are for its own date. The run has stored them, with their locked-in curves."""
    if study.ifrs17 is None:
        return []
    notes = list[str]()
    if study.ifrs17.balances:
        curves = [("curves", name) for name in unnamed(study, "curves")]
        for key in [("ifrs17", "balances"), *(curves if len(curves) < len(study.curves) else [("curves",)])]:
            document.remove(key)
        left_out = " or ".join(["ifrs17.balances", *map(".".join, curves)])
        notes.append(f"The new study has no {left_out}, because IFRS 17 carries on from the opening run.")
    if not isinstance(rate := study.ifrs17.discount, str):
        notes.append(f"ifrs17.discount is still {rate:g}. Make sure that it is the current rate at the new date.")
    return notes


def date_the_expenses(document: Document, study: Study) -> list[str]:
    """Expenses without `as_at` are in the money of the valuation date, so a later date would lose their inflation."""
    undated = list[tuple[str, ...]]()
    for name, basis in study.bases.items():
        if basis.expenses.as_at is None and not is_nil(basis.expenses.inflation):
            undated.append(("bases", name))
        elif basis.expenses.as_at is None:
            undated += [
                ("bases", name, "products", product)
                for product, own in basis.products.items()
                if own.expenses.as_at is None and not is_nil(own.expenses.inflation)
            ]
    for key in undated:
        document.put((*key, "expenses", "as_at"), study.valuation.date)
    note = (
        f"expenses.as_at is now {study.valuation.date} in {', '.join('.'.join(key) for key in undated)}, so that the "
        "expenses go on rising with inflation. Change that date whenever you restate the amounts."
    )
    return [note] * bool(undated)
