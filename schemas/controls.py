"""`[controls]`: the limits within which a run may be published."""

from .section import Section, Share


class Controls(Section):
    """A move is a share of the last run's figure, up or down."""

    max_rejected_share: Share | None = None
    max_policy_move: Share | None = None
    max_value_move: Share | None = None
