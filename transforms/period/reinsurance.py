"""Reinsurance in a period. The ledger's reserves are net, and the ceded reserves stand beside them."""

from collections.abc import Mapping

import polars as pl
from polars import col

from ...schemas.treaties import Treaty
from ..engine.formulas import only
from ..engine.lines import Lines, Named, by_account, total
from ..features.reinsurance.terms import CEDED_LINES, ceded_investment_income, ceded_profit_before_tax, recoveries

CEDED_SIGNS = {line.account: -line.sign for line in CEDED_LINES}


def net_amounts(
    gross: Mapping[str, pl.Expr], t: Named, actual: Named, lines: Lines, treaty: Treaty | None
) -> dict[str, pl.Expr]:
    """The amounts that a treaty adds or changes. `actual` gives what each line and each decrement came to in a step."""
    lives, first, last = t("lives"), t("first"), t("last")
    happened = {name: lives * t(name) for name in ("opening_ceded_reserve", *(line.term for line in CEDED_LINES))}
    happened |= recoveries(actual, lines, treaty) if treaty else {}

    def ceded(name: str) -> pl.Expr:
        return happened[name] if name in happened else actual(name)

    profit = ceded_profit_before_tax(ceded, t("survivors") * t("closing_ceded_reserve"))
    opening = only(first, t("count") * t("opening_ceded_reserve"))
    taken = {
        "expected_investment_income": lives * ceded_investment_income(t),
        "interest_before_costs": ceded_investment_income(ceded),
        "tax_before_costs": t("tax_rate") * profit,
        "opening_reserve": opening,
        "reserve_each": only(last, t("closing_ceded_reserve")),
    }
    accounts = by_account(CEDED_LINES)
    return {
        **{name: gross[name] - amount for name, amount in taken.items()},
        **{f"expected_{name}": lives * total(t, own) for name, own in accounts.items()},
        **{f"actual_{name}": total(ceded, own) for name, own in accounts.items()},
        "expected_increase_in_ceded_reserves": lives * t("increase_in_ceded_reserves"),
        "reinsurance": lives * t("ceded_profit") - (1 - t("tax_rate")) * profit,
        "opening_ceded_reserve": opening,
        "ceded_maturity": gross["maturity_benefit"] * t("share_of_reserve_ceded"),
    }


def with_ceded_reserves(ledger: pl.DataFrame) -> pl.DataFrame:
    """Split the actual increase in net reserves into its gross and ceded parts."""
    increase = col("closing_ceded_reserve") - col("opening_ceded_reserve") * ~col("new")
    return ledger.with_columns(
        col("actual_increase_in_reserves") + increase, actual_increase_in_ceded_reserves=increase
    )
