"""From a group's opening balances to its closing margin, loss component and profit. Paragraphs are those of IFRS 17."""

import polars as pl
from polars import col

BALANCES = ("present_value", "risk_adjustment", "service_value", "csm", "loss_component", "acquisition")
RESULTS = ("revenue", "service_expenses", "finance_expenses")


def roll_forward(groups: pl.DataFrame) -> pl.DataFrame:
    """`groups` has a row for each group, with its `opening_`, `new_`, `expected_` and `actual_` amounts.

    It also has the closing present values, the period's `units`, the `future_units` and `future_acquisition`, and the
    `locked_growth` of 1 over the period.
    """
    for step in (_interest_and_release, _before_estimates, _after_estimates, _closing, _profit_or_loss):
        groups = groups.with_columns(**step())
    return groups


def _started(name: str) -> pl.Expr:
    return col(f"opening_{name}") + col(f"new_{name}")


def _variance(flow: str) -> pl.Expr:
    return col(f"actual_{flow}") - col(f"expected_{flow}")


def _interest_and_release() -> dict[str, pl.Expr]:
    still_to_serve = _started("service_value") + _started("risk_adjustment")
    losses = col.opening_loss_component + col.new_loss
    on_locked_curve = col.locked_value - col.expected_locked_value
    return {
        "change_of_rates": col.present_value - col.expected_present_value - on_locked_curve,  # B97(a)
        "accretion": col.opening_csm * (col.locked_growth - 1) + col.new_accretion,  # 44(b)
        "risk_release": _started("risk_adjustment") - col.expected_risk_adjustment,  # 81
        "loss_share": pl.when(still_to_serve != 0).then(losses / still_to_serve).otherwise(0.0),  # 50(a), 51
        "value_change": on_locked_curve - _variance("premiums") + _variance("acquisition") + _variance("investment"),
        "risk_change": col.risk_adjustment - col.expected_risk_adjustment,  # B96
        "share": pl.when(col.future_units > 0).then(col.units / (col.units + col.future_units)).otherwise(1.0),  # B119
    }


def _before_estimates() -> dict[str, pl.Expr]:
    allocated, finance = col.loss_share * (col.expected_service + col.risk_release), col.loss_share * col.service_unwind
    return {
        "allocated": allocated,
        "finance_on_losses": finance,
        "csm_before": _started("csm") + col.accretion,
        "loss_before": col.opening_loss_component + col.new_loss + finance - allocated,
    }


def _after_estimates() -> dict[str, pl.Expr]:
    margin = col.csm_before - col.loss_before - col.value_change - col.risk_change  # 44(c), 48, 50(b)
    return {"csm_after": margin.clip(lower_bound=0.0), "loss_after": (-margin).clip(lower_bound=0.0)}


def _closing() -> dict[str, pl.Expr]:
    run_out = col.loss_after * (col.future_units == 0)  # 52
    paid = col.opening_acquisition + col.actual_acquisition
    amortised = col.share * (paid + col.future_acquisition)  # B125
    return {
        "losses": col.new_loss + col.loss_after - col.loss_before,
        "allocated": col.allocated + run_out,
        "csm_release": col.share * col.csm_after,
        "amortised": amortised,
        "csm": (1 - col.share) * col.csm_after,
        "loss_component": col.loss_after - run_out,
        "acquisition": paid - amortised,
    }


def _profit_or_loss() -> dict[str, pl.Expr]:
    return {
        "revenue": col.expected_service + col.risk_release - col.allocated + col.csm_release + col.amortised,  # B124
        "service_expenses": col.actual_service - col.allocated + col.amortised + col.losses,  # 84
        "finance_expenses": col.unwind + col.change_of_rates + col.accretion,  # 87
    }
