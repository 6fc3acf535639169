"""The meaning of each term that the report uses."""

from ..document import Chapter, Definitions
from ..views import Views
from . import ifrs17, states, with_profits

# The terms, under the view whose rows call for them.
TERMS = {
    "embedded_value": {
        "Appraisal value": "The embedded value plus goodwill.",
        "Basis": "A named set of assumptions. Profits are projected on one basis, and reserves may be held on another.",
        "Cost of capital": "What the shareholders lose because the required capital earns less than the risk discount "
        "rate, as a present value.",
        "Distributable earnings": "Profit after tax, plus interest on the required capital after tax, plus the "
        "capital that is released.",
        "Embedded value": "The net worth plus the value in force.",
        "Free surplus": "The part of the net worth that is not required capital.",
        "Goodwill": "The value of the policies not yet issued and of planned sales.",
        "Margin": "Value, after tax and the cost of capital, over the present value of premiums.",
        "Net worth": "The shareholders' own funds, with the required capital.",
        "New business": "The policies written in the period, or in the last 12 months if the study has no period.",
        "Policies not yet issued": "Rows of the extract that are not yet in force. They count in goodwill.",
        "Present value (PV)": "Future amounts, discounted at the risk discount rate.",
        "Profit ratio": "The present value of profits after tax, before the cost of capital, over that of premiums.",
        "Profit signature": "The profit after tax that is expected in each future year.",
        "Required capital": "The capital that is held above the reserves, and cannot yet be paid to shareholders.",
        "Risk discount rate": "The yearly return that the shareholders require for the risks of the business.",
        "Value in force": "The present value of future profits from the policies in force, less the cost of capital.",
    },
    "unit_linked_results": {
        "Death guarantee": "What a unit-linked policy pays on death beyond its fund.",
        "Maturity guarantee": "What a unit-linked policy pays at maturity beyond its fund.",
        "Non-unit reserve": "What is held on top of the units, for future costs that the charges will not cover.",
        "Unit reserve": "The bid value of the units that the policies hold.",
    },
    with_profits.SOURCE: with_profits.TERMS,
    "reinsurance": {
        "Ceded": "The reinsurer's share of an amount.",
        "Gross": "Before reinsurance.",
        "Net of reinsurance": "The gross amount less the ceded amount.",
        "Recoveries": "The benefits that the reinsurer repays to the company.",
        "Retention": "The sum assured that the company keeps on one policy, before the rest is shared.",
    },
    "new_business": {
        "Value of new business": "The value of new business at issue, on this run's assumptions, after tax and the "
        "cost of capital.",
    },
    "periods": {
        "Actual against expected (A/E)": "The exits that happened, over those expected on the opening assumptions.",
        "Credibility": "The weight that the period's own exits deserve. It is full at 1,082 exits. The proposed "
        "factor gives the A/E this weight, and 100% the rest.",
        "Data changes": "The effect of differences between the two extracts that no exit explains.",
        "Economic assumptions": "Interest, the risk discount rate and inflation. All other assumptions are operating.",
        "Embedded value earnings": "The change in embedded value, plus dividends, less capital raised.",
        "Expected return": "What the opening value would have earned if the opening assumptions had come true.",
        "Exposure": "The profit gained or lost because early exits left more or fewer policies than were projected.",
        "Investment variance": "The effect of earning more or less on the assets than was assumed.",
        "Operating earnings": "Embedded value earnings without the investment variance, changes of economic "
        "assumptions and anything unexplained.",
        "Return on embedded value": "Embedded value earnings over the opening embedded value.",
    },
    "path_percentiles": {
        "Certainty equivalent": "The present value of profits on the one path on which every asset earns the "
        "risk-free rate.",
        "Conditional tail expectation (CTE)": "The mean value over the worst paths. CTE 95 takes the worst 5%.",
        "Deflator": "The factor that discounts an amount to the valuation date, on one path.",
        "Embedded value after guarantees": "The embedded value, less the time value of guarantees of the business "
        "in force.",
        "Intrinsic cost": "What death and maturity pay beyond the fund on the risk-free path, as a present value. The "
        "certainty equivalent already allows for it.",
        "Martingale test": "A check that the paths give back today's prices of equity and of risk-free bonds.",
        "Path": "One possible future of equity and interest. It is also called a scenario.",
        "Standard error": "The usual size of the error that comes from using a limited number of paths.",
        "Stochastic value": "The mean, over all the paths, of the present value of profits.",
        "Time value of guarantees": "The certainty equivalent less the stochastic value. It is what the uncertainty "
        "of markets costs the shareholders.",
    },
    "solvency": {
        "Basic solvency capital requirement": "The capital for market, counterparty default and life underwriting "
        "risk together, after diversification.",
        "Best estimate": "The present value of a policy's future outgo less its premiums, at risk-free rates.",
        "Life underwriting risk": "The capital for mortality, longevity, expenses, lapses and catastrophe together, "
        "after diversification.",
        "Risk margin": "What another insurer would charge for holding capital until the last policy ends.",
        "Technical provisions": "The best estimate plus the risk margin.",
    },
    "ifrs17": ifrs17.TERMS,
    "fund_premiums": {
        "For life only": "Each payment is made only if the member is alive.",
        "Guaranteed": "Every payment is made for a member who reaches retirement, even after the member's death.",
        "Net yearly premium": "The level premium that pays for the benefits on average, with nothing for chance.",
        "Quantile": "The amount that is not exceeded with the stated chance.",
        "Solvent in the end": "The fund may borrow on the way, but it ends without debt.",
    },
    "solidarity_contributions": {"Own price": "What a member would pay alone, for a capital of 1 at retirement."},
    "runs": {
        "Draft": "A run that has not been approved.",
        "Official run": "The approved run of a study and date, or else its newest draft.",
        "What-if": "A run that tries out a change. It is never official.",
    },
}
IRR = {"Internal rate of return (IRR)": "The discount rate at which a policy's profits from issue are worth nothing."}
FUND_GROWTH = {
    "Fund growth": "What unit funds that grew more or less than assumed did to charges and to the cost of guarantees. "
    "It is not part of operating earnings, and the growth that is assumed is an economic assumption."
}


def chapter(views: Views) -> Chapter:
    terms = {term: meaning for view, own in TERMS.items() if views[view].height for term, meaning in own.items()}
    terms |= states.terms(views)
    terms |= IRR if views.row("book_results", in_force=False) else {}
    terms |= FUND_GROWTH if views.row("surplus", source="fund_growth") else {}
    return Chapter("Glossary", "", [Definitions(dict(sorted(terms.items())))])
