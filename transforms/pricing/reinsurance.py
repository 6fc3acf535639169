"""A reinsured contract's periods as the insurer sees them, after the reinsurer's share."""

from dataclasses import replace

import polars as pl
from polars import col

from ..engine.lines import INCOME, Lines, cash_flow, net, terms_of
from ..features.reinsurance.terms import CEDED_LINES

TREATY_LINES = [replace(line, sign=-line.sign) for line in CEDED_LINES]
CEDED_TERMS = [
    *terms_of(CEDED_LINES),
    *("share_of_reserve_ceded", "ceded_sum_at_risk", "opening_ceded_reserve", "closing_ceded_reserve"),
]


def net_of_treaty(periods: pl.DataFrame, lines: Lines) -> pl.DataFrame:
    """Reserves, cash flows and the cost of each event become net. The policy's own lines stay gross."""
    kept = 1 - col.share_of_reserve_ceded

    def cost(each: str, is_a_claim: bool) -> pl.Expr:
        return kept * col(each) - col.ceded_sum_at_risk * (col(each) > 0) * is_a_claim

    return periods.with_columns(
        col("opening_reserve", "closing_reserve", "reserve_carried") * kept,
        **{line.each: cost(line.each, line.timing == "claim") for line in lines if line.benefit and line.each},
        net_income=col.net_income + net(col, TREATY_LINES, INCOME, "start"),
        cash_flow=col.cash_flow + cash_flow(col, TREATY_LINES),
    )
