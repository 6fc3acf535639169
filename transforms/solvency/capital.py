"""Adding up the stresses: life underwriting risk, the risk margin and the basic capital requirement."""

import numpy as np
import polars as pl

from ...schemas.solvency import GivenModules, RiskMargin
from ...schemas.solvency_results import LAPSES

# Article 136, without disability and revision risk.
LIFE_RISKS = ("mortality", "longevity", "expense", "lapse", "catastrophe")
LIFE_CORRELATIONS = np.array(
    [
        [1.00, -0.25, 0.25, 0.00, 0.25],
        [-0.25, 1.00, 0.25, 0.25, 0.00],
        [0.25, 0.25, 1.00, 0.50, 0.25],
        [0.00, 0.25, 0.50, 1.00, 0.25],
        [0.25, 0.00, 0.25, 0.25, 1.00],
    ]
)
# Annex IV of Directive 2009/138/EC, for market, default and life risk.
BASIC_CORRELATIONS = 0.25 + 0.75 * np.eye(3)


def with_life_risk(losses: pl.DataFrame) -> pl.DataFrame:
    """Add `lapse` and `life` to rows that have the loss under each stress."""
    losses = losses.with_columns(lapse=pl.max_horizontal(LAPSES))
    return losses.with_columns(life=pl.Series(_diversified(losses.select(LIFE_RISKS).to_numpy(), LIFE_CORRELATIONS)))


def yearly_costs(life: np.ndarray, discount: np.ndarray, rule: RiskMargin, operational: float = 0.0) -> np.ndarray:
    """Each year's term of the risk margin, from the life risk at its start and the discount factor at its end.

    Operational risk runs off in proportion to life risk.
    """
    capital = life * (1 + operational / life[0]) if life[:1].any() else np.zeros(len(life))
    return rule.cost * np.maximum(rule.taper ** np.arange(len(life)), rule.floor) * capital * discount[: len(life)]


def basic_scr(life: float, given: GivenModules) -> float | None:
    if given.market is None:
        return None
    return float(_diversified(np.array([given.market, given.default or 0.0, life]), BASIC_CORRELATIONS))


def _diversified(risks: np.ndarray, correlations: np.ndarray) -> np.ndarray:
    return np.sqrt((risks @ correlations * risks).sum(axis=-1))
