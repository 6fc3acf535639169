"""The files of a study, which no output may replace."""

from contextlib import suppress
from pathlib import Path

from ...schemas.faults import InputError
from ...schemas.study import Study
from ..files.writer import Protected
from .loader import load_study, study_file
from .paths import paths_in


def study_inputs(file: str | Path, *studies: Study) -> Protected:
    """The study's file and every file that it names, with those of its opening study."""
    paths = [study_file(file), *paths_in(studies)]
    for study in (waiting := list(studies)):
        if study.period and isinstance(opening := study.period.opening, Path):
            paths += [study_file(opening), *paths_in(earlier := as_typed(opening))]
            # IFRS 17 reads the opening study's own opening study too.
            waiting += [own for own in earlier if own.ifrs17 and own.valuation.date < study.valuation.date]
    return Protected(paths, what="one of the study's inputs")


def as_typed(file: str | Path) -> list[Study]:
    """The study with no option to change it, if it is valid so."""
    with suppress(InputError):
        return [load_study(file, sections=None)]
    return []
