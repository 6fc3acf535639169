"""A warning of the treaties that differ between a period's two studies."""

from ....schemas.notes import Caution
from ....transforms.features.reinsurance.terms import treaty_of
from ....transforms.period.cohorts import Span
from ...reading.names import quoted_list


def treaty_warnings(span: Span) -> list[str]:
    opening, closing = span.opening.study, span.closing.study
    both = [name for name in closing.products if name in opening.products]
    if not (changed := [name for name in both if treaty_of(opening, name) != treaty_of(closing, name)]):
        return []
    return [
        Caution(
            f"The reinsurance of {quoted_list(changed)} is not the same as in the opening study. The change is taken "
            "to happen at the closing date, as a change of basis. Any change in the ceded reserve counts as profit or "
            "loss, because no payment to or from the reinsurer is known."
        )
    ]
