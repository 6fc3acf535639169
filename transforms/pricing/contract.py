"""One new policy with everything that the engine needs to project it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from polars import col
from pydantic_core import CoreSchema, core_schema

from ...schemas.basis import Basis
from ...schemas.faults import InputError, gather_faults
from ...schemas.products import Product
from ..engine import operations
from ..engine.formulas import ZERO, by_policy_year, constant, lookup
from ..engine.lines import Lines, terms_of
from ..engine.program import Program, Rows
from ..engine.terms import Terms
from ..engine.totals import NOISE
from ..features.funds.product import UNIT_LINKED
from ..features.reinsurance.terms import treaty_of
from ..features.states.keys import HEALTH, states_of
from ..laws import Floats
from ..model import Model
from ..mortality import AGES
from ..validation.coverage import missing_entries
from ..valuation import terms_by_period
from ..variants import revalued
from .bonus import has_transfers
from .funds import FUND_TERMS, with_charges, without_units
from .reinsurance import CEDED_TERMS, TREATY_LINES, net_of_treaty

TERMS = """
    period year death_alone death_rate lapse_rate persistency in_force initial_expenses cost_per_claim net_income
    claim_accumulation matures surrender_share earned_rate cash_flow opening_reserve closing_reserve reserve_carried
    profit_before_tax tax_rate profit profit_at_issue signature opening_discount closing_discount diagnosis_rate
"""
RESERVES = ("opening_reserve", "closing_reserve")
SURRENDER_VALUES = ("fixed_surrender_value", "surrender_share")
NO_RESERVE = (
    "A surrender pays a share of the reserve, but the contract has no reserve, so surrenders would pay nothing."
    " Give it a reserve, or give the surrender values as amounts."
)


class Cause(NamedTuple):
    """A cause of death. In each period it has a share of all deaths, and a benefit for each unit of sum assured."""

    share: Floats
    benefit: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Contract:
    """A contract to price. `study_contract` and `yearly_contract` make one. Its attributes are not public."""

    model: Model
    policy: pl.DataFrame
    causes: Mapping[str, Cause] = field(default_factory=dict)
    stream: Floats | None = None  # the premium of each year, where that takes the place of the product's own pattern
    why_unpriced: str | None = None
    notes: Sequence[str] = ()  # about how its files were read

    def __repr__(self) -> str:
        return f"Contract({self.product_name!r}, {self.term}-year term, sum assured {self.sum_assured:,.2f})"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        return core_schema.is_instance_schema(cls)

    @cached_property
    def periods(self) -> pl.DataFrame:
        """The engine's terms, a row for each period, with the policy year counted from 1.

        With several states each is the mean over them, so any sum over the policies in force is still exact.
        """
        require_entries(self.model, self.policy)
        terms = [*TERMS.split(), *terms_of(self.lines), *FUND_TERMS.split() * self.is_linked]
        terms += CEDED_TERMS * self.is_reinsured + ["retained", "retained_at_issue"] * self.has_transfers
        terms += [f"{term}_{state}" for state in self.states for term in ("in_force", "opening_reserve")]
        terms += ["fixed_surrender_value"] * bool(self.states)
        periods = terms_by_period(self.model, self.policy, terms).drop("position", "step")
        paying = (col.in_force_healthy / col.in_force).fill_nan(1.0) if self.states == HEALTH else pl.lit(1.0)
        periods = periods.with_columns(col.year + 1, pays_on_death=col.death_benefit > 0, share_paying=paying)
        return with_charges(periods, self.product.claims_paid) if self.is_linked else periods

    @cached_property
    def insurers_periods(self) -> pl.DataFrame:
        """The same with only the insurer's own cash flows and reserves: no units, and nothing that is ceded.

        Profit is the same, since assets match the units and profit is already net.
        """
        if self.is_reinsured:
            return net_of_treaty(self.periods, self.lines)
        return without_units(self.periods, self.lines) if self.is_linked else self.periods

    @property
    def is_linked(self) -> bool:
        return self.product.type == UNIT_LINKED

    @property
    def states(self) -> tuple[str, ...]:
        """Their names, if there are several."""
        return states_of(self.product)

    @property
    def lines(self) -> Lines:
        return self.model.lines(self.product_name)

    @property
    def is_reinsured(self) -> bool:
        return treaty_of(self.model.study, self.product_name) is not None

    @property
    def has_transfers(self) -> bool:
        return has_transfers(self.model, self.product_name)

    @property
    def lines_with_treaty(self) -> Lines:
        return [*self.lines, *TREATY_LINES * self.is_reinsured]

    @property
    def product_name(self) -> str:
        return self.policy["product"].item()

    @property
    def product(self) -> Product:
        return self.model.study.products[self.product_name]

    @property
    def sum_assured(self) -> float:
        return self.policy["sum_assured"].item()

    @property
    def term(self) -> int:
        return self.policy["term_years"].item() or self.periods["year"][-1]

    @property
    def noise(self) -> float:
        """Amounts below this are rounding."""
        return NOISE * max(self.sum_assured, self.policy["annual_premium"].item())

    @property
    def reserves(self) -> Floats:
        """At issue and at the end of each period."""
        return np.append(self.periods["opening_reserve"][0], self.periods["closing_reserve"])

    @property
    def reserves_by_state(self) -> dict[str, Floats]:
        return {state: np.append(self.periods[f"opening_reserve_{state}"], 0.0) for state in self.states}

    def priced(self) -> Self:
        if self.why_unpriced:
            raise InputError(self.why_unpriced)
        return self

    def reserved(self) -> Self:
        """Refuse the contract if a surrender is paid a share of a reserve, but it holds none."""
        unreserved = self.product.reserve.method == "none" and "opening_reserve" not in self.model.overrides
        if unreserved and self.shares_reserve:
            raise InputError(NO_RESERVE)
        return self

    @property
    def shares_reserve(self) -> bool:
        """Whether any surrender is paid a share of the reserve."""
        rule = self.product.surrender
        if rule is None or rule.rule != "share_of_reserve":
            return False
        return self.periods.select((col.lapse_rate * col.surrender_share > 0).any()).item()

    def deaths(self) -> dict[str, tuple[pl.Expr, pl.Expr]]:
        """Each cause's rate and benefit, as expressions over `periods`."""
        return {
            name: (col.death_rate * pl.Series(cause.share), pl.lit(pl.Series(cause.benefit * self.sum_assured)))
            for name, cause in self.causes.items()
        } or {"death": (col.death_rate, col.death_benefit)}

    def at_premium(self, annual_premium: float) -> Self:
        policy = self.policy.with_columns(annual_premium=pl.lit(annual_premium, pl.Float64))
        return replace(self, policy=policy, why_unpriced=None)

    def shaped(self, shape: Floats) -> Self:
        """Each year's premium is in proportion to that year's entry. Initial expenses are charged on the first."""
        if shape[0]:
            return self._scaled(shape / abs(shape[0]))
        return self._scaled(shape / (np.abs(shape).max() or 1)).overriding(annual_premium=lambda _: ZERO)

    def _scaled(self, by_year: Floats) -> Self:
        """Each year's premium is the annual premium times that year's entry, whatever the premium term."""
        scaled = self.overriding(
            "annual_premium",
            premium_scale=lambda t: by_policy_year(by_year.tolist(), t.year),
            premium_term=lambda _: constant(AGES),
        )
        return replace(scaled, stream=None)

    def level(self) -> Self:
        """Leave one premium to solve for. A stream becomes level over the years in which it has a premium."""
        return self if self.stream is None else self.shaped((self.stream != 0) + 1.0 * (not self.stream.any()))

    def charging(self, stream: Floats) -> Self:
        first_premium = constant(stream[0])  # on which the initial expenses are charged
        charged = self._scaled(stream).at_premium(1.0).overriding(annual_premium=lambda _: first_premium)
        return replace(charged, stream=stream)

    def holding(self, reserves: Floats) -> Self:
        return self.overriding(opening_reserve=self._fixed(reserves[:-1]), closing_reserve=self._fixed(reserves[1:]))

    def frozen(self) -> Self:
        """The contract with reserves and surrender values that no longer follow the premium or the basis."""
        if not self.states:
            values = self._fixed(self.periods["surrender_value"].to_numpy())
            return self.holding(self.reserves).overriding(fixed_surrender_value=values, surrender_share=lambda _: ZERO)
        fixed, share = self.periods.select(SURRENDER_VALUES).to_numpy().T
        held = self.reserves_by_state.values()
        return self.overriding(
            opening_reserve=lambda t: t.by_opening_state([self._fixed(own[:-1])(t) for own in held]),
            closing_reserve=lambda t: t.by_closing_state([self._fixed(own[1:])(t) for own in held]),
            fixed_surrender_value=lambda t: t.by_closing_state(
                [self._fixed(fixed + share * own[1:].clip(0))(t) for own in held]
            ),
            surrender_share=lambda _: ZERO,
        )

    def without_lapses(self, death_rates: str = "death_alone") -> Self:
        unreserved = self.with_product(reserve=Product.model_fields["reserve"].default, surrender=None)
        if self.states:  # deaths come first here, and each state has its own rate of them
            return unreserved.overriding(lapse_rate=lambda _: ZERO)
        rates = self.periods[death_rates].to_numpy()
        return unreserved.overriding(death_rate=lambda t: lookup(rates, t.period), lapse_rate=lambda _: ZERO)

    def overriding(self, *restored: str, **formulas: Callable[[Terms], pl.Expr]) -> Self:
        """Replace some of the engine's terms. Those named in `restored` get the engine's own formulas again."""
        kept = {name: formula for name, formula in self.model.overrides.items() if name not in restored}
        return replace(self, model=replace(self.model, overrides=kept | formulas))

    def with_product(self, **keys: Any) -> Self:
        """A guarantee is still discounted at the rate of the product's own reserve, since that sets a benefit."""
        name = self.product_name
        kept = replace(self, model=replace(self.model, guarantee_rates={name: self.model.guarantee_rate(name)}))
        return kept._with_study(products={name: self.product.model_copy(update=keys)})

    def with_valuation(self, **keys: Any) -> Self:
        return replace(self, model=revalued(self.model, **keys))

    def assuming(self, **assumptions: Any) -> Self:
        """Project the contract on a changed copy of its basis. A reserve held on the original stays as it is."""
        bases = self.model.study.bases
        name, own = max(bases, key=len) + "'", dict(self.model.basis(self.product_name)) | assumptions
        return self._with_study(bases=bases | {name: Basis.model_construct(**own)}).with_valuation(basis=name)

    def _with_study(self, **sections: Any) -> Self:
        return replace(self, model=replace(self.model, study=self.model.study.model_copy(update=sections)))

    def _fixed(self, by_period: Floats) -> Callable[[Terms], pl.Expr]:
        per_unit = np.pad(by_period / self.sum_assured, (0, AGES * self.model.steps_per_year))
        return lambda t: t.sum_assured * lookup(per_unit, t.period)


def require_entries(model: Model, policies: pl.DataFrame, why: str = "") -> None:
    """Pricing tries other amounts than the contract's own, for which a keyed assumption may have no entry."""
    rows = policies.with_columns(file=pl.lit(""), row=1)
    faults = gather_faults(missing_entries(model, policies["product"][0], rows))
    for field_name, value, reason in faults.select("field", "value", "reason").iter_rows():
        raise InputError(f"{why}{field_name} {value} {reason}")


def prospective(periods: pl.DataFrame, now: pl.Expr, carried: pl.Expr) -> pl.Series:
    """In each period, `now` plus `carried` times the same value a period later."""
    terms = periods.with_columns(now_=now, carried_=carried)
    columns = (terms[name].cast(pl.Float64).to_numpy() for name in ("now_", "carried_"))
    amounts, factors = (operations.read(column, np.zeros(1), 1, pl.Float64) for column in columns)
    values = operations.backwards(amounts, factors)
    return pl.Series(Program([operations.every_row(values)]).run(Rows.whole(np.array([periods.height])))[0])


def one_each(values: ArrayLike, count: int, name: str, unit: str = "year") -> Floats:
    """A value for each year or period. A single value is used for all of them."""
    given = np.atleast_1d(np.asarray(values, dtype=np.float64))
    if len(given) not in (1, count):
        raise InputError(f"{name} has {len(given)} entries, but needs one for each {unit}: {count}.")
    return np.resize(given, count)
