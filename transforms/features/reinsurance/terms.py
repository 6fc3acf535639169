"""What a treaty cedes in each period, for one policy in force at its start, and what is left to the insurer."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from ....schemas.keyed import entries_of
from ....schemas.study import Study
from ....schemas.treaties import Treaty
from ...engine.block import Block
from ...engine.formulas import ZERO, constant, floored, only, staying
from ...engine.lines import CHANCES, INCOME, OUTGO, Line, Lines, Named, cash_flow, investment_income, total
from ...engine.rates import Rates
from ...engine.resolved_study import entry_for
from ...engine.terms import Terms
from ...mortality import AGES
from ..states.keys import lives_insured
from ..states.lives import HAS_SECOND_LIFE, as_second_life

_RECOVERIES = Line("", OUTGO, "end", "pv_recoveries", "recoveries", about="The benefits that the reinsurer repays.")
# The reinsurer's own account. Each line has the opposite sign for the insurer.
CEDED_LINES = (
    Line(
        "ceded_premium", INCOME, "start", "pv_ceded_premiums", "ceded_premiums", about="Premiums paid to the reinsurer."
    ),
    Line(
        "ceded_commission",
        OUTGO,
        "start",
        "pv_ceded_commission",
        "ceded_commission",
        about="Commission received from the reinsurer.",
    ),
    replace(_RECOVERIES, term="recovered_in_advance", timing="start"),
    replace(_RECOVERIES, term="recovered_on_claims", timing="claim"),
    replace(_RECOVERIES, term="recovered_at_end"),
)


def treaty_of(study: Study, product: str) -> Treaty | None:
    return study.treaties.get(getattr(study.products[product], "reinsurance", ""))


def is_reinsured(study: Study) -> bool:
    return any(treaty_of(study, product) for product in study.products)


def ceded_shares(treaty: Treaty, policies: pl.DataFrame) -> np.ndarray:
    """The reinsurer's share of each policy, which is fixed for the policy's life."""
    share, retention = (np.array(entries_of(own))[entry_for(own, policies)] for own in (treaty.share, treaty.retention))
    cover = policies["sum_assured"].to_numpy()
    kept = np.divide(retention, cover, out=np.ones(len(cover)), where=cover > 0)
    return share * (1 - kept).clip(0)


def recoveries(t: Named, lines: Lines, treaty: Treaty) -> dict[str, pl.Expr]:
    """Each recovery falls when its benefit does. `lines` are those of the policy."""

    def recovered(timing: str) -> pl.Expr:
        benefits = [line for line in lines if line.benefit and line.timing == timing]
        if treaty.terms == "original":
            return t("ceded_share") * total(t, benefits)
        paid = [only(t(own.each) > 0, t(CHANCES[own.event])) for own in benefits if own.event and timing == "claim"]
        return t("ceded_sum_at_risk") * sum(paid, ZERO)

    return {line.term: recovered(line.timing) for line in CEDED_LINES if line.account == _RECOVERIES.account}


def ceded_profit_before_tax(t: Named, carried: pl.Expr) -> pl.Expr:
    """`carried` is the ceded reserve of the policies that are still in force at the period's end."""
    return cash_flow(t, CEDED_LINES) + t("opening_ceded_reserve") * (1 + t("earned_rate")) - carried


def ceded_investment_income(t: Named) -> pl.Expr:
    """The interest that the insurer does not earn, because the reinsurer holds the money."""
    return investment_income(
        lambda name: t("opening_ceded_reserve" if name == "opening_reserve" else name), CEDED_LINES
    )


def define_ceded(t: Terms, block: Block, treaty: Treaty) -> None:
    shares = block.once("ceded shares", lambda: ceded_shares(treaty, block.policies))
    t.define(ceded_share=block.each(t, shares))
    t.workings(share_of_reserve_ceded=(of_reserve := t.ceded_share if treaty.terms == "original" else ZERO))
    if treaty.terms == "original":
        t.workings(ceded_sum_at_risk=ZERO)
        t.define(ceded_premium=t.ceded_share * t.premium)
    else:
        strain = t.lump_sum - staying(t.survival_benefit + t.closing_reserve)
        t.define(ceded_sum_at_risk=t.ceded_share * floored(strain), risk_premium_rate=_yearly_rate(t, block, treaty))
        t.define(ceded_premium=t.ceded_sum_at_risk * t.risk_premium_rate * constant(1 / block.model.steps_per_year))
    t.define(ceded_commission=_by_policy_year(t, block, treaty.commission) * t.ceded_premium)
    t.workings(**recoveries(t, block.model.lines(block.product), treaty))
    t.define(recovered=t.recovered_in_advance + t.recovered_on_claims + t.recovered_at_end)
    t.define(opening_ceded_reserve=of_reserve * t.opening_reserve, closing_ceded_reserve=of_reserve * t.closing_reserve)
    t.workings(ceded_reserve_carried=of_reserve * t.reserve_carried)
    t.workings(
        increase_in_ceded_reserves=t.ceded_reserve_carried - t.opening_ceded_reserve,
        ceded_profit_before_tax=ceded_profit_before_tax(t, t.ceded_reserve_carried),
    )
    t.define(gross_profit=t.profit, ceded_profit=(1 - t.tax_rate) * t.ceded_profit_before_tax)


def restate_as_net(t: Terms, rates: Rates) -> None:
    capital, before_tax = rates.model.study.valuation.capital, t.profit_before_tax - t.ceded_profit_before_tax
    of_reserve = constant(capital.of_reserve) * floored(t.opening_reserve - t.opening_ceded_reserve)
    t.restate(
        investment_income=t.investment_income - ceded_investment_income(t),
        profit_before_tax=before_tax,
        tax=t.tax_rate * before_tax,
        profit=(1 - t.tax_rate) * before_tax,
        required_capital=of_reserve + constant(capital.of_sum_at_risk) * (1 - t.ceded_share) * t.sum_at_risk,
    )


def _yearly_rate(t: Terms, block: Block, treaty: Treaty) -> pl.Expr:
    """The reinsurer's rate, added up over the lives. It comes from no basis, and so no shock moves it."""
    steps_per_year, years = block.model.steps_per_year, block.years

    def tables() -> np.ndarray:
        # Validation has found a rate for every period that is projected. Later rows only serve the reserve.
        return np.nan_to_num([block.model.life_table(name).q[:, :years] for name in entries_of(treaty.rates)])

    def of_life(life: Block, insured: np.ndarray | bool = True) -> pl.Expr:
        first = (life.entries(treaty.rates) * AGES + life["entry_age"]) * years * steps_per_year
        rate = block.read(t, block.once("treaty rates", tables), first + block["first_period_"], steps_per_year)
        return _by_policy_year(t, life, treaty.rates_factor) * rate * block.each(t, life["mortality_loading"] * insured)

    if not lives_insured(block.model.study.products[block.product]):
        return of_life(block)
    second = block.once("second lives", lambda: replace(block, policies=as_second_life(block.policies)))
    return of_life(block) + of_life(second, block.policies.select(HAS_SECOND_LIFE).to_series().to_numpy())


def _by_policy_year(t: Terms, block: Block, keyed: Any) -> pl.Expr:
    steps_per_year, years = block.model.steps_per_year, np.arange(block.years)
    table = np.array([np.take(entry, years, mode="clip") for entry in entries_of(keyed)])
    first = block.entries(keyed) * block.years * steps_per_year + block["first_period_"]
    return block.read(t, table, first, steps_per_year)
