"""A period's actual expenses, shared among its policies in proportion to what was expected of each."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl
from polars import col

from ..engine.lines import Named
from .exits import COUNT_TOLERANCE

# Each kind of expense, and the engine's term for it. All but the last are paid at the start of a step.
KINDS = {
    "regular": "regular_expenses",
    "initial": "initial_expenses",
    "commission": "commission",
    "claims": "claim_expenses",
}
AT_THE_START = ("regular", "initial", "commission")
# The sources of surplus that change the number of claims, and so what it costs to handle them.
CAUSES = ("mortality", "morbidity", "surrenders")
EXPECTED_COSTS = [f"cost_{kind}" for kind in (*KINDS, "claims_paid")]


class Spending(NamedTuple):
    ratios: dict[str, float]  # actual over expected, by kind
    per_claim: float  # the ratio for claims; 0 if only one total is given, since the cost of a claim is then unknown
    unexpected: float  # spent where nothing was expected, so that it belongs to no policy
    total: float


def costs(t: Named) -> dict[str, pl.Expr]:
    """A policy's expected costs in a step, how much of them its actual exits saved, and the tax on each amount."""
    lives, per_claim = t("lives"), t("cost_per_claim")
    maturities = t("matures") * t("survivors") * (t("survivors") > COUNT_TOLERANCE * t("count"))
    on_claims_paid = per_claim * (t("deaths") * (t("death_benefit") > 0) + t("diagnoses") + maturities)
    saved_by_surrenders = per_claim * t("matures") * (t("lapses") - lives * t("lapse_rate"))
    amounts = {f"cost_{kind}": lives * t(term) for kind, term in KINDS.items()}
    amounts["saved_by_surrenders"] = saved_by_surrenders
    amounts["saved_by_morbidity"] = per_claim * (1 - t("matures")) * (lives * t("diagnosis_rate") - t("diagnoses"))
    saved = amounts["cost_claims"] - on_claims_paid
    amounts["saved_by_mortality"] = saved - saved_by_surrenders - amounts["saved_by_morbidity"]
    taxes = {f"tax_on_{name}": t("tax_rate") * amount for name, amount in amounts.items()}
    return amounts | taxes | {"cost_claims_paid": on_claims_paid}


def spending(spent: float | Mapping[str, float], expected: Mapping[str, float]) -> Spending:
    """`spent` is one total, or an amount for each kind that is known. `expected` has the book's `EXPECTED_COSTS`."""
    if not isinstance(spent, Mapping):
        in_all = sum(expected[f"cost_{kind}"] for kind in KINDS)
        return Spending(dict.fromkeys(KINDS, spent / in_all if in_all else 0.0), 0.0, 0.0 if in_all else spent, spent)
    due = amounts_due(expected)
    amounts = due | dict(spent)
    ratios = {kind: amounts[kind] / due[kind] if due[kind] else 1.0 for kind in KINDS}
    unexpected = sum(amounts[kind] for kind in KINDS if not due[kind])
    return Spending(ratios, ratios["claims"], unexpected, sum(amounts.values()))


def amounts_due(expected: Mapping[str, float]) -> dict[str, float]:
    """What each kind would have cost at the expected rates, for the policies in force and the claims paid."""
    return {kind: expected[f"cost_{kind}"] for kind in AT_THE_START} | {"claims": expected["cost_claims_paid"]}


def paid(spent: Spending, growth: float = 1.0, *, of: str = "") -> pl.Expr:
    """A ledger row's actual expenses, or with `of="tax_on_"` the tax on them.

    Those paid at the start of a step grow to its end by the factor `growth`.
    """
    by_kind = (spent.ratios[kind] * _at_the_end(kind, growth, of) for kind in KINDS)
    return pl.sum_horizontal(by_kind) - spent.per_claim * pl.sum_horizontal(f"{of}saved_by_{cause}" for cause in CAUSES)


def gains(spent: Spending, growth: float) -> dict[str, pl.Expr]:
    """What a ledger row's actual expenses add to each source of surplus, after tax."""
    by_kind = (
        (1 - spent.ratios[kind]) * (_at_the_end(kind, growth) - _at_the_end(kind, growth, "tax_on_")) for kind in KINDS
    )
    saved = {cause: col(f"saved_by_{cause}") - col(f"tax_on_saved_by_{cause}") for cause in CAUSES}
    return {"expenses": pl.sum_horizontal(by_kind)} | {cause: spent.per_claim * saved[cause] for cause in CAUSES}


def _at_the_end(kind: str, growth: float, of: str = "") -> pl.Expr:
    return col(f"{of}cost_{kind}") * (growth if kind in AT_THE_START else 1.0)
