"""The reconciliations of paragraphs 101 and 100, from the groups as `roll_forward` leaves them."""

from collections.abc import Mapping, Sequence

import polars as pl
from polars import col

NIL = pl.lit(0.0)
Row = Sequence[pl.Expr]
COMPONENTS = ("present_value", "risk_adjustment", "csm")
COVERAGE = ("remaining_coverage", "loss_component", "incurred_claims")
CLAIMS_PAID = -col.actual_service - col.actual_investment


def components(groups: pl.DataFrame) -> pl.DataFrame:
    """Paragraph 101."""
    movements = {
        "new_contracts": (col.new_present_value, col.new_risk_adjustment, col.new_csm),
        "estimates": (col.value_change, col.risk_change, col.csm_after - col.csm_before),
        "csm_release": (NIL, NIL, -col.csm_release),
        "risk_release": (NIL, -col.risk_release, NIL),
        "experience": (col.actual_service - col.expected_service, NIL, NIL),
        "finance": (col.unwind + col.change_of_rates, NIL, col.accretion),
        "premiums": (col.actual_premiums, NIL, NIL),
        "acquisition": (-col.actual_acquisition, NIL, NIL),
        "claims_and_expenses": (CLAIMS_PAID, NIL, NIL),
    }
    opening, closing = ([col(when + name) for name in COMPONENTS] for when in ("opening_", ""))
    return _reconciled(groups, COMPONENTS, opening, movements, closing)


def coverage(groups: pl.DataFrame) -> pl.DataFrame:
    """Paragraph 100. Claims are paid when they are incurred, so none is owed at either end."""
    movements = {
        "revenue": (-col.revenue, NIL, NIL),
        "incurred": (NIL, -col.allocated, col.actual_service),
        "amortisation": (col.amortised, NIL, NIL),
        "losses": (NIL, col.losses, NIL),
        "investment_components": (-col.actual_investment, NIL, col.actual_investment),
        "finance": (col.finance_expenses - col.finance_on_losses, col.finance_on_losses, NIL),
        "premiums": (col.actual_premiums, NIL, NIL),
        "acquisition": (-col.actual_acquisition, NIL, NIL),
        "claims_and_expenses": (NIL, NIL, CLAIMS_PAID),
    }

    def balances(when: str) -> Row:
        loss = col(f"{when}loss_component")
        return pl.sum_horizontal(when + name for name in COMPONENTS) - loss, loss, NIL

    return _reconciled(groups, COVERAGE, balances("opening_"), movements, balances(""))


def _reconciled(
    groups: pl.DataFrame, columns: Sequence[str], opening: Row, movements: Mapping[str, Row], closing: Row
) -> pl.DataFrame:
    unexplained = [end - sum(others) for end, *others in zip(closing, opening, *movements.values(), strict=True)]
    rows = {"opening": opening, **movements, "unexplained": unexplained, "closing": closing}
    return pl.concat(
        groups.select("group_id", position=position, source=pl.lit(source), **dict(zip(columns, row, strict=True)))
        for position, (source, row) in enumerate(rows.items(), 1)
    ).sort("group_id", "position")
