"""The annual premium that meets a target, found by running the valuation's engine."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from polars import col

from ...schemas.faults import InputError
from ..engine.lines import PREMIUM, present_value_signs
from ..features.funds.non_unit import linked_products
from ..laws import Floats
from ..model import Model
from ..validation.coverage import key_columns
from ..valuation import present_values, value
from ..variants import revalued
from .bonus import refuse_transfers
from .contract import Contract, require_entries
from .roots import Test, Trial, rising_roots, scanned_roots

NO_IRR = {
    "no_strain": "the contract needs no capital, so there is nothing to earn a return on",
    "profit_first": "profits come before losses, so the rate is a cost of borrowing and not a return",
    "other": "the signature's own IRR is another, or none",
}
USUAL_SIZE = 100_000  # the search for a linked premium is centred on this, if the policy guarantees nothing
KEYED_ON_PREMIUM = (
    "The premium cannot be solved for: an assumption is keyed on annual_premium, and has no entry for other premiums."
)


class Target(NamedTuple):
    """`equivalence` is the value of premiums less costs, which takes no account of reserves or tax."""

    measure: Literal["npv", "margin", "irr", "equivalence"]
    level: float

    def __str__(self) -> str:
        rate = f"{100 * self.level:g}%"
        named = {"npv": f"an NPV of {self.level:,.10g}", "margin": f"a margin of {rate}", "irr": f"an IRR of {rate}"}
        return named.get(self.measure, "premiums that are worth as much as the costs")

    def measured_on(self, model: Model) -> Model:
        """An IRR is the risk discount rate at which the NPV is 0."""
        return revalued(model, risk_discount=self.level, risk_discount_shift=0.0) if self.measure == "irr" else model

    def excess(self, costs: pl.Expr) -> pl.Expr:
        if self.measure == "equivalence":
            return col.pv_premiums - costs
        return col.npv - self.level * {"npv": 1, "margin": col.pv_premiums, "irr": 0}[self.measure]


def follows_premium(model: Model, product: str) -> bool:
    method = model.study.products[product].reserve.method
    return method in ("zeroised", "gross_premium") and "opening_reserve" not in model.overrides


def solve_premiums(model: Model, policies: pl.DataFrame, target: Target) -> pl.DataFrame:
    """`annual_premium` and `note` for policies of one product. Where no premium will do, it is null."""
    if "annual_premium" in key_columns(model, policies["product"][0]):
        raise InputError(KEYED_ON_PREMIUM)
    searched, product = target.measured_on(model), policies["product"][0]
    if target.measure != "equivalence":
        refuse_transfers(model, product, f"A premium for {target}")
    signs = present_value_signs([line for line in model.lines() if line is not PREMIUM])
    costs = pl.sum_horizontal(-sign * col(name) for name, sign in signs.items())

    def test(rows: np.ndarray, premiums: Floats) -> Trial:
        results = present_values(searched, policies[rows].with_columns(annual_premium=premiums))
        measured = results.select(excess=target.excess(costs), income="pv_premiums", costs=costs)
        return Trial(premiums, *(column.to_numpy() for column in measured))

    if product in linked_products(model.study):
        premiums, notes = _linked_premiums(test, policies, target)
    else:
        premiums, notes = _premiums(
            test, policies["sum_assured"].to_numpy(), target, not follows_premium(model, product)
        )
    solved = pl.DataFrame(
        {"annual_premium": pl.Series(premiums, nan_to_null=True), "note": pl.Series(notes, dtype=pl.String)}
    )
    return _returning(model, policies, solved, target) if target.measure == "irr" else solved


def _premiums(test: Test, size: Floats, target: Target, linear: bool) -> tuple[Floats, list[str | None]]:
    premiums = rising_roots(test, size / 1000, linear=linear)
    notes: list[str | None] = [None] * len(premiums)
    doubtful = np.flatnonzero(np.isnan(premiums) | (not linear))
    if doubtful.size:
        limit = test(doubtful, 1e6 * np.fmax(size, premiums)[doubtful])
        for row, excess, income in zip(doubtful, limit.excess, limit.income, strict=True):
            if np.isnan(premiums[row]):
                notes[row] = f"No premium gives {target}: {_obstacle(target, excess, income)}."
            elif excess < 0:
                notes[row] = f"Several premiums give {target}, as reserves follow the premium; this is the lowest."
    return premiums, notes


def _linked_premiums(test: Test, policies: pl.DataFrame, target: Target) -> tuple[Floats, list[str | None]]:
    def note(premium: float, roots: int, starts_above: bool) -> str | None:
        if np.isnan(premium):
            return (
                f"No premium gives {target}: the contract gives {'at least that' if starts_above else 'less'} at every"
                " premium. Most of a linked premium buys units, so solve for the management charge instead."
            )
        if roots > 1:
            return f"Several premiums give {target}, as the fund follows the premium; this is the lowest."
        return f"A higher premium gives less than {target}, so this is the highest that does." if starts_above else None

    size = np.maximum(policies["sum_assured"].to_numpy(), policies["maturity_guarantee"].to_numpy())
    found = scanned_roots(test, np.where(size > 0, size, USUAL_SIZE))
    return found[0], list(map(note, *found))


def _obstacle(target: Target, excess: float, income: float) -> str:
    if income <= 0:
        return "no premium is ever payable, or none that is worth anything"
    if target.measure == "margin" and excess < 1e-9 * income:
        return f"what expenses, commission and tax leave of a very high premium is {target.level + excess / income:.2%}"
    return "a higher premium adds no value, as expenses, commission and tax take all of it"


def _returning(model: Model, policies: pl.DataFrame, solved: pl.DataFrame, target: Target) -> pl.DataFrame:
    """A signature that is worth zero at a rate need not have that rate as its IRR."""
    results = value(model, policies.with_columns(solved["annual_premium"].fill_null(1.0))).policy_results
    missed = col.annual_premium.is_not_null() & ~((col.irr - target.level).abs() < 1e-6).fill_null(False)
    why = col.irr_status.cast(pl.String).replace_strict(NO_IRR, default=NO_IRR["other"])
    note = pl.lit(f"No premium gives {target}: at the one that makes the signature worth zero at that rate, ") + why
    return solved.hstack(results.select("irr", "irr_status")).select(
        annual_premium=pl.when(~missed).then("annual_premium"), note=pl.when(missed).then(note + ".").otherwise("note")
    )


def solved(contract: Contract, target: Target) -> tuple[Contract, list[str]]:
    premium, note = solve_premiums(contract.reserved().model, contract.policy, target).row(0)
    if premium is None:
        raise InputError(note)
    return contract.at_premium(premium), [note] if note else []


@dataclass(frozen=True)
class _Discounted(Model):
    factors: Floats = field(kw_only=True)

    def risk_discount(self, steps: int) -> np.ndarray:
        return self.factors[: steps + 1]


def gross_premiums(contract: Contract, sizes: list[float]) -> list[float]:
    """The premiums for these multiples of the sum assured, by the equivalence principle at the earned rate."""
    model, growth = contract.model, np.cumprod(1 + contract.periods["earned_rate"].to_numpy())
    at_earned_rate = _Discounted(
        model.study,
        model.frames,
        model.shocked,
        model.overrides,
        model.guarantee_rates,
        factors=np.append(1, 1 / growth),
    )
    policies = pl.concat(contract.policy.with_columns(col.sum_assured * size) for size in sizes)
    require_entries(model, policies, "The policy fee is found by pricing larger sums assured, but ")
    premiums = solve_premiums(at_earned_rate, policies, Target("equivalence", 0.0))
    for note in premiums.filter(col.annual_premium.is_null())["note"]:
        raise InputError(note)
    return premiums["annual_premium"].to_list()


def held_fixed(contract: Contract) -> tuple[Contract, list[str]]:
    """The contract with its reserves and surrender values frozen, and a note if a new premium would have moved them."""
    method = contract.reserved().product.reserve.method
    if method in ("none", "given") or "opening_reserve" in contract.model.overrides:
        return contract.frozen(), []
    at = "the contract's own premium"
    if contract.why_unpriced:
        contract, at = contract.at_premium(*gross_premiums(contract, [1])), "the level gross premium"
    return contract.frozen(), [f"Reserves and surrender values are held as they are at {at}."]
