"""What every section of a study has in common."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


class Section(BaseModel):
    """A part of a study: an unknown key is an error, and so is a number that is not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the nearest choice, if any is near."""
    spelt = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), spelt, n=1)
    return f'; did you mean "{spelt[nearest[0]]}"?' if nearest else ""


def _beside_the_study(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return (folder / path.expanduser()).resolve()


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _not_a_percentage(rate: float) -> float:
    if rate > 1:
        raise ValueError(f"must be at most 1; write {rate:g}% as {rate / 100:g}")
    return rate


StudyPath = Annotated[Path, AfterValidator(_beside_the_study)]
Number = Annotated[float, BeforeValidator(_not_a_flag)]
Amount = Annotated[Number, Field(ge=0)]
Share = Annotated[Amount, AfterValidator(_not_a_percentage)]
YearlyRate = Annotated[Number, Field(gt=-1), AfterValidator(_not_a_percentage)]
