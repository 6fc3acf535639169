"""The technical provisions of Solvency II, and the loss under each stress."""

from ...flows.stored.runs import Run
from ..terminal import heading, show_figures
from ..words import SOLVENCY_RISKS

PROVISIONS = {
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "technical_provisions": "Technical provisions",
    "interest_up": "Change in the best estimate if interest rises",
    "interest_down": "Change in the best estimate if interest falls",
}
CAPITAL = {"life": "Life underwriting risk, after diversification", "basic_scr": "Basic solvency capital requirement"}


def show_solvency(run: Run) -> None:
    totals = run.view("solvency").row(0, named=True)
    for title, labels in (("technical provisions", PROVISIONS), ("capital requirements", SOLVENCY_RISKS | CAPITAL)):
        heading(f"Solvency II: {title}")
        show_figures({label: totals[name] for name, label in labels.items() if totals[name] is not None})
