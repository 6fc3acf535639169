"""The sections of a study that close the control cycle."""

from .section import Section


class Sales(Section):
    pass


class Sensitivities(Section):
    pass


class Period(Section):
    pass
