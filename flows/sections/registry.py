"""Every section, in the order in which they work. A section may use the results of those before it."""

from ...schemas.section import Keys
from ...schemas.study import Study
from .embedded_value import EmbeddedValueSection
from .ifrs17 import Ifrs17Section
from .new_business import NewBusinessSection
from .pensions import PensionsSection
from .period import PeriodSection
from .sales import SalesSection
from .scenarios import ScenariosSection
from .section import Section
from .sensitivities import SensitivitiesSection
from .solvency import SolvencySection
from .valuation import ValuationSection

SECTIONS: list[Section] = [
    ValuationSection(),
    PeriodSection(),
    NewBusinessSection(),
    SalesSection(),
    SensitivitiesSection(),
    ScenariosSection(),
    EmbeddedValueSection(),
    SolvencySection(),
    Ifrs17Section(),
    PensionsSection(),
]


def sections_of(study: Study) -> list[Section]:
    return [section for section in SECTIONS if section.applies(study)]


def section_keys() -> dict[str, type[Keys]]:
    """The tables that sections add to a study, for `load_study`."""
    return {section.key: section.keys for section in SECTIONS if section.keys}
