"""A study: the products, assumptions and files of one valuation."""

import datetime as dt
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)

from .basis import Assumptions, Basis
from .controls import Controls
from .ifrs17 import Ifrs17
from .keyed import keys_of
from .laws import LawSource
from .pensions import Fund, Pension, Solidarity
from .period import Period
from .products import Product
from .rate_sources import CurveSource, TableSource
from .sales import Sales
from .scenarios import Scenarios
from .section import Column, Date, Extensible, Keys, Number, RateOrCurve, Share, StudyPath, YearlyRate, snake_case
from .sensitivities import Sensitivities, Shock
from .solvency import Solvency
from .sources import Name, RecordFile
from .treaties import Treaty


@cache
def _adapter(kind: Literal["law", "table", "amount"]) -> TypeAdapter[Any]:
    return TypeAdapter({"law": LawSource, "table": TableSource, "amount": Number}[kind])


def _table(value: Any, info: ValidationInfo) -> Any:
    is_law = "law" in value if isinstance(value, dict) else hasattr(value, "law")
    if is_law and isinstance(value, dict) and isinstance(value["law"], str):
        value = value | {"law": snake_case(value["law"])}
    return _adapter("law" if is_law else "table").validate_python(value, context=info.context)


def _amount_or_rolled(value: Any) -> float | str:
    if value == "rolled":
        return value
    try:
        return _adapter("amount").validate_python(value)
    except ValidationError:
        raise ValueError('must be an amount, such as 2_500_000, or "rolled"') from None


_Table = Annotated[
    TableSource | LawSource, PlainValidator(_table), PlainSerializer(lambda t: t.model_dump(mode="json"))
]
_NetWorth = Annotated[
    float | Literal["rolled"], PlainValidator(_amount_or_rolled), PlainSerializer(lambda amount: amount)
]


# What a study's policies are valued on, without any further work.
VALUATION_KEYS = {"valuation", "portfolio", "tables", "curves", "products", "bases", "treaties"}


class Capital(Keys):
    of_reserve: Share = 0.0
    of_sum_at_risk: Share = 0.0


class Valuation(Keys):
    name: Name = Field("study", min_length=1)
    date: Date = Field(ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))
    step: Literal["month", "year"] = "month"
    basis: Name | None = None
    risk_discount: RateOrCurve | None = None
    risk_discount_shift: YearlyRate = 0.0
    initial_costs: Literal["first_period", "at_issue"] = "first_period"
    from_issue: bool = False
    currency: str | None = Field(default=None, min_length=1)
    net_worth: _NetWorth = 0.0
    capital: Capital = Capital()
    warehouse: StudyPath | None = None

    @property
    def steps_per_year(self) -> int:
        return 12 if self.step == "month" else 1


def _as_texts(values: Any) -> Any:
    each = values if isinstance(values, list) else [values]
    return [str(value).lower() if isinstance(value, int) else value for value in each]


class Portfolio(RecordFile):
    keep: dict[Column, Annotated[list[str], Field(min_length=1), BeforeValidator(_as_texts)]] = Field(
        default_factory=dict
    )
    on_invalid: Literal["stop", "set_aside"] = "stop"
    age_basis: Literal["last_birthday", "nearest_birthday"] = "last_birthday"


class Study(Extensible):
    valuation: Valuation
    portfolio: Portfolio | None = None
    tables: dict[str, _Table] = Field(default_factory=dict)
    curves: dict[str, CurveSource] = Field(default_factory=dict)
    products: dict[str, Product] = Field(default_factory=dict)
    bases: dict[str, Basis] = Field(default_factory=dict)
    treaties: dict[str, Treaty] = Field(default_factory=dict, exclude_if=lambda treaties: not treaties)
    sales: Sales | None = None
    sensitivities: Sensitivities | None = None
    scenarios: Scenarios | None = None
    solvency: Solvency | None = Field(default=None, exclude_if=lambda keys: keys is None)
    period: Period | None = None
    ifrs17: Ifrs17 | None = Field(default=None, exclude_if=lambda keys: keys is None)
    pension: Pension | None = None
    controls: Controls = Controls()

    @property
    def shocks(self) -> dict[str, Shock]:
        """The user's own shocks, without the standard ones."""
        return self.sensitivities.shocks if self.sensitivities else {}

    @property
    def schemes(self) -> dict[str, Fund | Solidarity]:
        """The pension schemes, by key."""
        return {f"pension.{name}": scheme for name, scheme in self.pension or () if scheme}

    def key_columns(self) -> list[str]:
        """The columns of the extract on which any assumption or treaty depends, under a shock too."""
        sets = [*(own for _, own in self.all_assumptions()), *(shock.set for shock in self.shocks.values())]
        columns = [column for assumptions in sets for column in assumptions.key_columns()]
        return [*columns, *keys_of(*self.treaty_values())]

    def treaty_values(self) -> list[Any]:
        return [value for treaty in self.treaties.values() for _, value in treaty]

    def all_assumptions(self) -> Iterator[tuple[str, Assumptions]]:
        """Each basis, and each product's departures from it, by key."""
        for name, basis in self.bases.items():
            yield f"bases.{name}", basis
            yield from ((f"bases.{name}.products.{product}", own) for product, own in basis.products.items())
