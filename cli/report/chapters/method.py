"""How the figures were worked out. Only what this run did is described."""

from collections.abc import Iterator

from ...words import discounted, percent
from ..document import Chapter, Definitions, cell_text
from ..views import Views
from . import guarantees, ifrs17, reinsurance, solvency, states, with_profits
from .movement import ROLLED


def chapter(views: Views) -> Chapter:
    topics = dict(_policies(views)) if views["book_results"].height or views["periods"].height else {}
    lead = "Valuary's manual gives every formula, in its pages on methods."
    return Chapter("Method", lead, [Definitions(topics | dict(_pensions(views)))])


def _policies(views: Views) -> Iterator[tuple[str, str]]:
    valuation = views.study["valuation"]
    discount = cell_text(discounted(valuation["risk_discount"], valuation["risk_discount_shift"]))
    on_paths = views["path_percentiles"].height
    allowance = "It makes no allowance for the time value of options and guarantees"
    if on_paths:
        allowance = "It shows the time value of guarantees apart, for unit-linked policies only"
    yield (
        "Approach",
        "This is a traditional, deterministic embedded value. It allows for risk through the discount rate and the "
        f"cost of capital. {allowance}, and it does not claim "
        "to follow the European or the Market Consistent Embedded Value Principles.",
    )
    yield (
        "Projection",
        f"Each row of the extract is projected {valuation['step']} by {valuation['step']} to the end of its term, on "
        f'the basis "{cell_text(valuation["basis"])}". Profit is premiums and interest, less expenses, benefits, the '
        f"increase in reserves and tax. A loss is relieved of tax at once. Profits are discounted {discount}.",
    )
    if views["unit_linked_results"].height:
        yield (
            "Unit-linked business",
            "Premiums buy units, charges cancel them, and the insurer pays whatever a benefit needs beyond them. The "
            "assets match the units. Cover goes on when a fund is exhausted. A shock moves the units and the benefits "
            "that depend on them, but not the non-unit reserve or the rate of the cost of insurance.",
        )
    yield from states.method(views)
    if views[with_profits.SOURCE].height:
        yield "With-profits business", with_profits.METHOD
    if views["reinsurance"].height:
        yield "Reinsurance", reinsurance.METHOD
    yield "Required capital", _capital(valuation["capital"])
    given = "The net worth is the figure that the study gives. Valuary does not value the assets."
    yield "Net worth", ROLLED if views.is_rolled else given
    if views["new_business"].height:
        yield (
            "New business",
            f"The policies {'written in the period' if views['periods'].height else 'in force for a year or less'} "
            "are valued as if they were issued on the valuation date, on this run's assumptions. Their initial "
            "expenses, their tax and the cost of their capital are all included.",
        )
    elif views.row("book_results", in_force=True):
        is_valued = any(views.study.get(key) for key in ("period", "sales", "sensitivities"))
        needs = "It is valued apart only if the study has a [period], [sales] or [sensitivities]."
        yield "New business", "There was none to value." if is_valued else needs
    if views["periods"].height:
        yield (
            "The period",
            "The opening policies and the new ones are followed through the period on the opening assumptions, and "
            "then with what happened. Interest is taken first, then expenses, then exits. Changes of assumption come "
            "last, with the operating ones before the economic ones. Another order would move amounts between lines. "
            "A yield curve is expected to roll forward and prices to rise, so keeping last period's curve or expenses "
            "as they were also counts as a change.",
        )
    if on_paths:
        yield "Guarantees", guarantees.method(views)
    if views["solvency"].height:
        yield "Solvency II", solvency.method(views)
    if views["ifrs17"].height:
        yield "IFRS 17", ifrs17.method(views)
    if views["sensitivities"].height:
        yield (
            "Sensitivities",
            "The policies are valued again under each shock alone. Net worth, premiums, reserves and surrender values "
            "stay as they are, so a change of interest does not move the value of the assets.",
        )


def _capital(capital: dict[str, float]) -> str:
    names = {"of_reserve": "reserves", "of_sum_at_risk": "the sum at risk"}
    parts = [f"{100 * capital[key]:.10g}% of {name}" for key, name in names.items() if capital[key]]
    if not parts:
        return "The study sets no required capital, so there is no cost of capital."
    return (
        f"The company holds {' plus '.join(parts)}. The cost of this capital is the risk discount rate, less what the "
        "capital earns after tax, for as long as it is held."
    )


def _pensions(views: Views) -> Iterator[tuple[str, str]]:
    if views["fund_premiums"].height:
        yield (
            "Pension fund",
            "A member who reaches retirement is paid a yearly amount for a fixed number of years. The employer pays "
            "one level premium, in advance, while the fund is open. Lives are independent, death is the only exit, "
            "and there are no expenses. Payments are discounted at "
            f"{percent(views.study['pension']['fund']['interest'], 2)}.",
        )
    if views["solidarity_contributions"].height:
        yield (
            "Solidarity contribution",
            "A member's own price is the expected present value of a capital of 1, paid on reaching retirement. The "
            "common contribution is the one price at which all the members together pay for all the capitals.",
        )
