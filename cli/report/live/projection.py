"""The sheet that projects the policy's profit, and the formulas for its present values and returns."""

import polars as pl

from ....transforms.engine.totals import NOISE
from ....transforms.model import Model
from ...spreadsheet import AMOUNT, PERCENT, RATE, WHOLE
from ...words import label_of
from .assumptions import discount_formula
from .contract import SPARE_YEARS, ContractCells
from .formulas import FormulaBook, FormulaSheet
from .rates import ACCUMULATION, add_decrements, add_expenses, add_interest, cash_flow_formula
from .reserves import add_reserves, add_surrender_terms, surrender_value

NO_VALUE = '"none"'
# A result's description, formula and number format.
ResultFormula = tuple[str, str, str]
LABELS = {
    "reserve": "Reserve at the valuation date",
    "required_capital": "Required capital",
    "pv_premiums": "Present value of premiums",
    "pv_claims": "Present value of death claims",
    "pv_illness": "Present value of illness benefits",
    "pv_survival": "Present value of survival benefits",
    "pv_surrenders": "Present value of surrenders",
    "pv_expenses": "Present value of expenses",
    "pv_commission": "Present value of commission",
    "npv": "Present value of profits after tax",
    "cost_of_capital": "Cost of capital",
}


def lay_out(model: Model, policy: pl.DataFrame, irr: float | None) -> tuple[FormulaBook, dict[str, ResultFormula]]:
    """Return the sheets, and a formula for each stored result. The search for the IRR starts at `irr`."""
    book = FormulaBook()
    contract = ContractCells(book, model, policy)
    basis = contract.basis()
    t = book.table("projection", "Amounts for one policy in force at the period's start", contract.rows)
    contract.lay_out(t)
    add_decrements(t, contract, basis, lapses=True)
    add_interest(t, contract, basis)
    add_expenses(t, contract, basis)
    fixed, share = add_surrender_terms(t, contract)
    add_reserves(t, contract, fixed, share)
    t.add("surrender_value", surrender_value(contract, fixed, share), "Paid on surrender")
    t.add("surrender_claims", "lapse_rate * surrender_value", "Expected surrender values")
    t.add("cash_flow", cash_flow_formula("surrender_claims"), "At the end, before reserves and tax")
    t.add("tax_rate", basis["tax"], "Tax on profit", PERCENT)
    release = "opening_reserve * (1 + earned_rate) - persistency * closing_reserve"
    t.add("profit_before_tax", f"cash_flow + {release}", "At the end")
    t.add("profit", "(1 - tax_rate) * profit_before_tax", "After tax")
    at_issue = model.study.valuation.initial_costs == "at_issue"
    t.add("profit_at_issue", "(tax_rate - 1) * initial_expenses" if at_issue else "0", "Costs at the moment of issue")
    lives = "IF(periods_left > 0, in_force[-1] * persistency[-1], 0)"
    t.add("in_force", lives, "Chance of being in force at the start", RATE, first="IF(periods_left > 0, 1, 0)")
    t.add("signature", "in_force * profit", "Profit, per policy at the valuation date")
    _add_discount(t, contract)
    _add_capital(t, model)
    _add_notes(contract)
    return book, with_margin(_present_values()) | (returns(book, t.rows, irr) if contract.row["duration_"] <= 0 else {})


def _add_discount(t: FormulaSheet, contract: ContractCells) -> None:
    book, valuation = t.book, contract.model.study.valuation
    book.group, rate = "Valuation", valuation.risk_discount
    book.given("risk_discount", rate, "Risk discount rate")
    shift = book.given("risk_discount_shift", valuation.risk_discount_shift, "Added to every risk discount rate")
    for name, time in (("opening", "step / steps_per_year"), ("closing", "(step + 1) / steps_per_year")):
        factor = f"1 / (1 + risk_discount + {shift}) ^ ({time})"
        if isinstance(rate, str):
            factor = discount_formula(book, contract.model, "risk_discount_curve", rate, shift, time)
        t.add(f"{name}_discount", factor, "To the valuation date, at the risk discount rate", RATE)
    t.add("risk_discount_rate", "opening_discount / closing_discount - 1", "For the period", RATE)
    add_claim_discount(t, contract.product.claims_paid)


def add_claim_discount(t: FormulaSheet, claims_paid: str) -> None:
    accumulation = ACCUMULATION[claims_paid].replace("earned_rate", "risk_discount_rate")
    t.add("claim_discount", f"closing_discount * ({accumulation})", "For a death claim", RATE)


def _add_capital(t: FormulaSheet, model: Model) -> None:
    capital = model.study.valuation.capital
    t.book.given("capital_of_reserve", capital.of_reserve, "Required capital, as a share of the reserve")
    t.book.given("capital_of_sum_at_risk", capital.of_sum_at_risk, "Required capital, as a share of the sum at risk")
    at_risk = "capital_of_sum_at_risk * MAX(0, death_benefit - opening_reserve)"
    t.add("required_capital", f"capital_of_reserve * MAX(0, opening_reserve) + {at_risk}", "Held through the period")
    t.add("interest_on_capital", "required_capital * earned_rate * (1 - tax_rate)", "After tax")
    t.add("capital_charge", "required_capital * risk_discount_rate - interest_on_capital", "The cost of holding it")


def _add_notes(contract: ContractCells) -> None:
    notes = contract.book.notes
    notes.append(
        f"The sheets have blank-looking rows for {SPARE_YEARS} more years. A change of term, age or duration that "
        "needs more, or a rate that the table lacks, gives an error in place of a result."
    )
    if keys := sorted({column for basis in contract.bases.values() for column in basis.given.key_columns()}):
        notes.append(f"Assumptions that depend on {', '.join(keys)} are this policy's, and are not looked up again.")
    if contract.product.premium_rates:
        notes.append("The premium is an input here: it is not looked up again in the product's rate book.")


def present_value(**terms: str) -> str:
    """For one policy. Each term is given with the discount factor that it takes."""
    parts = (
        f"SUMPRODUCT(projection.in_force[:], projection.{term}[:], projection.{when}_discount[:])"
        for term, when in terms.items()
    )
    return f"({' + '.join(parts)})"


def held_today(term: str) -> str:
    return f"IF(periods_completed > 0, INDEX(projection.in_force[:], 1) * INDEX(projection.{term}[:], 1), 0)"


def with_margin(each: dict[str, str]) -> dict[str, ResultFormula]:
    """The results of the whole model point, from the formulas for one policy."""
    labels = {name: LABELS.get(name) or label_of(name.replace("pv_", "present_value_of_")) for name in each}
    results = {name: (labels[name], f"policy_count * {formula}", AMOUNT) for name, formula in each.items()}
    npv, premiums = each["npv"], each["pv_premiums"]
    return results | {"margin": ("Margin", f"IF({premiums} = 0, {NO_VALUE}, {npv} / {premiums})", PERCENT)}


def _present_values() -> dict[str, str]:
    return {
        "reserve": held_today("opening_reserve"),
        "required_capital": held_today("required_capital"),
        "pv_premiums": present_value(premium="opening"),
        "pv_claims": present_value(death_claims="claim"),
        "pv_survival": present_value(advance_payment="opening", survival_claims="closing"),
        "pv_surrenders": present_value(surrender_claims="closing"),
        "pv_expenses": present_value(regular_expenses="opening", initial_expenses="opening", claim_expenses="closing"),
        "pv_commission": present_value(commission="opening"),
        "npv": present_value(profit_at_issue="opening", profit="closing"),
        "cost_of_capital": present_value(capital_charge="closing"),
    }


def returns(book: FormulaBook, rows: int, irr: float | None) -> dict[str, ResultFormula]:
    book.work_out("noise", f"{NOISE:.0E} * MAX(sum_assured, annual_premium)", "A smaller profit counts as zero")
    s = book.table("returns", "The return on the investment made at issue, for one policy", rows + 1)
    s.add("time", "time[-1] + 1", "Periods since issue", WHOLE, first="0")
    s.add("periods_left", "MAX(0, term * steps_per_year + 1 - time)", "Rows to go, this one included", WHOLE)
    s.add("element", "INDEX(projection.signature[:], time)", "Profit", first="projection.profit_at_issue")
    s.add("profit", "IF(ABS(element) < noise, 0, element)", "Without rounding noise")
    s.add("total", "total[-1] + profit", "Running total", first="profit")
    sign = "IF(ABS(total) > noise, SIGN(total), 0)"
    s.add("first_sign", f"IF(first_sign[-1] = 0, {sign}, first_sign[-1])", "-1 if a loss came first", WHOLE, first=sign)
    factor = "INDEX(projection.closing_discount[:], time) / INDEX(projection.opening_discount[:], 1)"
    s.add("discounted", f"discounted[-1] + profit * {factor}", "Running total, discounted to issue", first="profit")
    s.add("last_loss", "IF(discounted + noise < 0, time, last_loss[-1])", "When it was last negative", WHOLE, first="0")

    start = book.work_out("irr_guess", f"{irr if irr is not None else 0.1:.6E}", "Where the search for the IRR starts")
    root = f"(1 + IRR(returns.profit[:], (1 + {start}) ^ (1 / steps_per_year) - 1)) ^ steps_per_year - 1"
    first_sign, discounted, last_loss = (
        f"INDEX(returns.{name}[:], {s.rows})" for name in ("first_sign", "discounted", "last_loss")
    )
    payback = f"IF({discounted} + noise < 0, {NO_VALUE}, INT({last_loss} / steps_per_year) + 1)"
    results = {
        "irr": ("Internal rate of return", f"IF({first_sign} < 0, IFERROR({root}, {NO_VALUE}), {NO_VALUE})", PERCENT),
        "strain": ("Strain", "policy_count * MAX(0, 0 - MIN(returns.total[:]))", AMOUNT),
        "payback_year": ("Payback year", payback, WHOLE),
    }
    return {
        name: (about, f"IF(periods_completed > 0, {NO_VALUE}, {formula})", shown)
        for name, (about, formula, shown) in results.items()
    }
