"""`[controls]`: the limits within which a run may be published."""

from .section import Section


class Controls(Section):
    pass
