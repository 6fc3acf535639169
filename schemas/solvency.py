"""`[solvency]`: the technical provisions and the life underwriting risk of Solvency II."""

import datetime as dt
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from .section import Amount, Keys, RateOrCurve, Share, meant

REVIEW_DATE = dt.date(2027, 1, 30)  # the amended Delegated Regulation applies from this day


class RiskMargin(Keys):
    """The capital of year t is charged at `cost`, times the greater of `taper` to the power t and `floor`."""

    cost: Share
    taper: Share = 1.0
    floor: Share = 0.0


RISK_MARGINS = {
    "eu": {"cost": 0.06},
    "eu_2027": {"cost": 0.0475, "taper": 0.96, "floor": 0.5},
    "uk": {"cost": 0.04, "taper": 0.9, "floor": 0.25},
}


def _name_or_keys(value: Any) -> str | RiskMargin:
    if isinstance(value, dict | RiskMargin):
        return RiskMargin.model_validate(value)
    if isinstance(value, str) and (name := meant(value, RISK_MARGINS)) in RISK_MARGINS:
        return name
    raise ValueError('must be "eu", "eu_2027", "uk" or a table such as { cost = 0.05, taper = 1, floor = 0 }')


_Rule = Annotated[
    str | RiskMargin,
    PlainValidator(_name_or_keys),
    PlainSerializer(lambda rule: rule if isinstance(rule, str) else rule.model_dump()),
]


class GivenModules(Keys):
    """Capital requirements that were worked out elsewhere, for the valuation date."""

    market: Amount | None = None
    default: Amount | None = None
    operational: Amount | None = None


class Solvency(Keys):
    curve: RateOrCurve
    risk_margin: _Rule | None = None
    curve_up: RateOrCurve | None = None
    curve_down: RateOrCurve | None = None
    given: GivenModules = GivenModules()

    def curves(self) -> dict[str, float | str]:
        """Each rate or curve's name that is stated, by its key."""
        return {key: own for key in ("curve", "curve_up", "curve_down") if (own := getattr(self, key)) is not None}

    def rule_on(self, date: dt.date) -> str | RiskMargin:
        return self.risk_margin or ("eu" if date < REVIEW_DATE else "eu_2027")

    def risk_margin_on(self, date: dt.date) -> RiskMargin:
        rule = self.rule_on(date)
        return RiskMargin(**RISK_MARGINS[rule]) if isinstance(rule, str) else rule
