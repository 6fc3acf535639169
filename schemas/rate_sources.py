"""The keys that say where a table, a curve or a rate book is, and how to read it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Column, Keys, Number, StudyPath, YearlyRate
from .sources import FileFormat, Name

Unit = Literal["probability", "per_cent", "per_mille", "per_10000", "per_100000", "survivors", "force"]
TableKind = Literal["mortality", "improvement", "lapse", "rates"]
RowAge = Literal["entry_age", "attained_age"]
CurveUnit = Literal["fraction", "per_cent", "basis_points"]
CurveKind = Literal["spot", "forward", "discount_factor"]
Compounding = Literal["yearly", "half_yearly", "quarterly", "monthly", "continuous"]
MaturityUnit = Literal["years", "half_years", "quarters", "months", "weeks", "days"]


class TableSource(FileFormat):
    """A table of mortality, improvement, lapses or other rates: a file, or a table of the SOA's library."""

    file: StudyPath | None = None
    soa: Annotated[int, Field(gt=0, lt=10**9, strict=True)] | None = None
    column: Name | None = None
    sex: str | None = None
    year: int | str | None = None
    kind: TableKind | None = None
    unit: Unit | None = None
    rows: RowAge | None = None
    close: bool = False

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.file is None) == (self.soa is None):
            raise ValueError("needs either a file or an soa id, and not both")
        return self


class Extrapolation(Keys):
    """Smith-Wilson's method. `convergence` is in years after `last_liquid`."""

    ufr: YearlyRate
    last_liquid: Annotated[Number, Field(gt=0, le=150)]
    convergence: Annotated[Number, Field(gt=0, le=500)] | None = None
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None


class CurveSource(FileFormat):
    """A yield curve. Unless its keys say otherwise, it holds effective yearly spot rates by maturity in years."""

    file: StudyPath
    column: Name | None = None
    unit: CurveUnit | None = None
    kind: CurveKind | None = None
    compounding: Compounding | None = None
    maturity_unit: MaturityUnit | None = None
    interpolation: Literal["log_linear", "step"] = "log_linear"
    extrapolate: Extrapolation | None = Field(default=None, exclude_if=lambda keys: keys is None)


class RateBookSource(FileFormat):
    """The premium of one payment for each `per` of sum assured, keyed on columns of the portfolio."""

    file: StudyPath
    column: Name | None = None
    columns: dict[Column, Name] = Field(default_factory=dict)
    per: Annotated[Number, Field(gt=0)] = 1
