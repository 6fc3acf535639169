"""How far one policy's result may fall from what is expected."""

import polars as pl
from polars import col

from .contract import Contract, prospective


def claim_costs(contract: Contract) -> dict[str, tuple[pl.Expr, pl.Expr, pl.Expr]]:
    """For each way of leaving: its rate, and its benefit and expense valued at the period's end."""
    expense = col.cost_per_claim_ * (col.death_benefit > 0)
    deaths = {name: (q, benefit * col.claim_accumulation, expense) for name, (q, benefit) in contract.deaths().items()}
    return deaths | {"surrender": (col.lapse_rate, col.surrender_value, pl.lit(0.0))}


def maturity_expense() -> pl.Expr:
    return col.cost_per_claim_ * col.matures_.cast(pl.Float64)


def variances(contract: Contract, periods: pl.DataFrame, carried: pl.Expr, *, of_profit: bool) -> pl.Series:
    """For a policy in force at a period's start, the variance at its end of the cash flow or profit then and later.

    Each later period's amount is brought back by `carried`: a discount factor, or 0 to stop there.
    """
    amount, kept, held = (col.profit, 1 - col.tax_rate, col.closing_reserve) if of_profit else (col.cash_flow, 1, 0)
    later = prospective(periods, amount, col.persistency * carried).shift(-1, fill_value=0)
    outcomes = [(rate, kept * (benefit + expense)) for rate, benefit, expense in claim_costs(contract).values()]
    outcomes.append((col.persistency, kept * (col.survival_benefit + maturity_expense() + held) - carried * later))
    mean = pl.sum_horizontal(chance * cost for chance, cost in outcomes)
    within_period = pl.sum_horizontal(chance * (cost - mean) ** 2 for chance, cost in outcomes)
    return prospective(periods, within_period, col.persistency * carried**2).clip(lower_bound=0)
