"""The `[pension]` section of a study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .section import Number, Section, Share, StudyPath, YearlyRate

Variant = Literal["guaranteed", "life"]
RetirementAge = Annotated[int, Field(strict=True, ge=16, le=120)]


class Scheme(Section):
    """What the fund and the solidarity contribution both need."""

    members: StudyPath
    retirement_age: RetirementAge | dict[str, RetirementAge]
    interest: YearlyRate
    age_basis: Literal["last", "nearest"] = "last"


class SalaryBasis(Section):
    """How a salary becomes a deficit."""

    promised_share: Share
    contribution_rate: Share
    growth: YearlyRate = 0.0
    interest: YearlyRate | None = None


class Fund(Scheme):
    """The employer's temporary fund, which makes up the pensions of older staff."""

    mortality: str | dict[str, str]
    term_years: Annotated[int, Field(strict=True, ge=1, le=100)]
    confidence: Annotated[Number, Field(gt=0), Field(lt=1)] = 0.95
    variants: Annotated[tuple[Variant, ...], Field(min_length=1)] = ("guaranteed", "life")
    simulations: Annotated[int, Field(strict=True, ge=0, le=10_000_000)] | None = None
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 0
    salary: SalaryBasis | None = None


class Solidarity(Scheme):
    """One price for members of every age. Without `mortality`, the list gives each member's own price."""

    mortality: str | dict[str, str] | None = None


class Pension(Section):
    fund: Fund | None = None
    solidarity: Solidarity | None = None

    @model_validator(mode="after")
    def _holds_a_scheme(self) -> Self:
        if self.fund is None and self.solidarity is None:
            raise ValueError("needs [pension.fund] or [pension.solidarity]")
        return self
