"""The fields of a file of records, and the usual spellings of their headers."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal

from ...schemas.section import snake_case
from .names import spaced, squeezed

FieldKind = Literal["text", "integer", "number", "date", "sex", "frequency"]

PORTFOLIO: Mapping[str, FieldKind] = {
    "policy_id": "text",
    "product": "text",
    "sex": "sex",
    "entry_age": "integer",
    "birth_date": "date",
    "duration_months": "integer",
    "issue_date": "date",
    "term_years": "integer",
    "premium_term_years": "integer",
    "sum_assured": "number",
    "annual_premium": "number",
    "premium_frequency": "frequency",
    "count": "number",
    "mortality_loading": "number",
    "deferred_years": "integer",
}

# The columns of products on two lives, or with cover for illness.
STATES: Mapping[str, FieldKind] = {
    "second_entry_age": "integer",
    "second_birth_date": "date",
    "second_sex": "sex",
    "second_mortality_loading": "number",
    "survivor_share": "number",
    "current_state": "text",
}

# Each of these spellings can mean only one field.
_SPELLINGS = {
    "policy_id": "policy policy_no policy_number policy_num policy_nr policy_ref policy_reference pol_id pol_no "
    "pol_num pol_number contract_id contract_no contract_number point_id model_point_id",
    "member_id": "member member_no member_number employee employee_id employee_no employee_number staff_id staff_no",
    "product": "product_code product_name product_id prod_code prod_name plan plan_code plan_name",
    "sex": "gender sexe geschlecht sesso sexo geslacht",
    "entry_age": "age_at_entry issue_age age_at_issue age_entry",
    "birth_date": "date_of_birth dob birthday born",
    "duration_months": "duration_mth duration_mths duration_m durationif_m months_in_force duration_in_months",
    "issue_date": "date_of_issue start_date commencement_date date_of_commencement inception_date entry_date "
    "policy_start_date policy_issue_date",
    "term_years": "term policy_term pol_term pol_term_y policy_term_years term_y term_yrs term_in_years",
    "premium_term_years": "premium_term prem_term prem_term_y premium_paying_term premium_payment_term prem_paybl_y "
    "premium_paying_term_years",
    "sum_assured": "sum_insured face_amount face_value sa",
    "annual_premium": "annual_prem ann_prem annualised_premium annualized_premium yearly_premium premium_pa",
    "premium_frequency": "prem_freq premium_freq frequency freq payment_frequency premium_mode payment_mode",
    "count": "policy_count pol_count init_pols_if number_of_policies no_of_policies headcount number_of_members",
    "deferred_years": "deferment_years deferral_years",
    "fund_value": "account_value bid_value value_of_units bid_value_of_units",
    "maturity_guarantee": "guaranteed_maturity_value guaranteed_maturity_benefit gmmb",
    "attached_bonus": "attached_bonuses attaching_bonus bonus_attached bonus_attaching accrued_bonus accrued_bonuses "
    "vested_bonus vested_bonuses",
    "date": "exit_date date_of_exit movement_date event_date",
    "cause": "exit_cause cause_of_exit reason exit_reason exit_type movement_type",
    "amount": "amount_paid claim_amount benefit_paid",
    "age": "current_age attained_age",
    "scenario": "scen scenario_id scenario_no scenario_number simulation trial",
    "equity": "equity_index",
    "cash": "cash_index cash_account",
    "salary": "annual_salary pensionable_salary",
    "survivor_share": "survivors_share survivor_fraction spouse_share spouse_fraction reversion reversionary_share",
    "current_state": "health_state life_state",
}
_OF_A_LIFE = ("entry_age", "birth_date", "sex", "mortality_loading")
_FIRST = "{}_1 first_{} first_life_{} life_1_{} {}_life_1"
_SECOND = "{}_2 second_{} second_life_{} life_2_{} {}_life_2 2nd_{} 2nd_life_{} spouse_{} partner_{} joint_life_{}"


def _numbered(field: str, forms: str) -> str:
    return " ".join(forms.replace("{}", spelling) for spelling in [field, *_SPELLINGS.get(field, "").split()])


_SPELLINGS |= {f"second_{field}": _numbered(field, _SECOND) for field in _OF_A_LIFE}
_SPELLINGS["second_entry_age"] += " age2_at_entry"
# A study may already key an assumption on such a column under its own name, so only `init` maps these.
FIRST_LIFE = {field: _numbered(field, _FIRST) for field in _OF_A_LIFE}
# These columns hold a term in months, which is converted to years.
IN_MONTHS = {
    "term_years": "term_months policy_term_months pol_term_m",
    "premium_term_years": "premium_term_months prem_paybl_m prem_term_m",
}
# These spellings may mean the field, but in another unit or at another date. They only give a note.
DOUBTFUL = {
    "policy_id": "id ref reference number no contract",
    "product": "type product_type policy_type",
    "entry_age": "age",
    "duration_months": "duration duration_years policy_year",
    "issue_date": "effective_date",
    "sum_assured": "benefit amount cover death_benefit",
    "annual_premium": "premium prem monthly_premium gross_premium office_premium",
    "count": "policies lives members weight",
    "attached_bonus": "bonus bonuses declared_bonus reversionary_bonus",
    "mortality_loading": "loading rating extra_mortality",
    "deferred_years": "deferment deferral deferred deferred_period",
    "second_entry_age": _numbered("age", _SECOND),
    "current_state": "claim_status health_status in_claim",
}

# These fields take a default if they are absent, so a column that may hold one gets a warning. A header resembles a
# field if it matches every pattern in one of the field's tuples.
_PAYING = (
    r"prem|\bprm|\bpay|\bpaid|\bpmt|\bpymt|\bbill|instal|contrib|beitrag|zahl(?!\b)|\bprim[ae]|pago|paie|cotis|betal"
)
_HOW_LONG = r"term|period|\byears?\b|\byrs?\b|durat|dauer|duree|duracion|plazo|length|\bend|ceas|until|expir|\bstop"
# A header with one of these words is about something else, such as a date of loading or a credit rating.
_UNRELATED = (
    r"\b(kg|lbs|body|claims?|credit|review|report|statement|agent|broker|bank|commission|batch|file|visit|call|"
    r"dependants?|children|complaints?|contact|delivery)\b|\bload (date|dt|time|timestamp|ts|id)\b"
)
RESEMBLING = {
    "premium_term_years": [(_PAYING, _HOW_LONG), (r"\bppt\b|\bppp\b|\blimited\b",), (r"\bsingle\b", _PAYING)],
    "premium_frequency": [
        (r"fre[qck]|\bfrq|\bmod(e|al|us)\b|zahl(ungs)?weise|periodic|fraction|fraccion|frazion|termijn",),
        (_PAYING, r"per (year|annum)|\bpa\b|interval|cycle|\btype\b|\bbasis\b|\bforma\b"),
        (r"^(billing|install?ments)$",),
    ],
    "count": [
        (r"\b(count|cnt|qty|quantity|weight(ing)?|wt|anzahl|aantal|pols|stuck(zahl)?|scal(e|ing))\b",),
        (r"\b(policies|lives|contracts|members|polizas|contrats|vertrage|employees|persons|people)\b",),
        (r"^((sales |new business )?volume|sales|(number|units|no) sold|staff)$",),
    ],
    "mortality_loading": [
        (r"\bload(ing)?\b|substandard|sub standard|\bem[r]?\b|zuschlag|surprime|sobreprima|\brated\b|\brating\b",),
        (r"mort|\bqx\b", r"extra|factor|mult|adj|pct|percent|ratio|scal"),
    ],
    "second_mortality_loading": [(r"\b(second|2nd|spouse|partner)\b|2$", r"load|\brat(ed|ing)|extra mort")],
    "survivor_share": [
        (r"surviv|spouse|partner|widow|revers", r"share|pct|percent|fraction|proportion|pension|annuity|benefit")
    ],
    "deferred_years": [(r"\bdefer|\bdef\b|vest(ing)?\b|aufschub|differe|diferi|\bwaiting\b",)],
    "term_years": [(r"\bterm\b(?! (date|dt))|laufzeit|looptijd|\bplazo\b|\bduree\b|\btenor\b",)],
    "retirement_age": [(r"\b(pension|ret|retire\w*|renten?)\b", r"\bage\b|alter"), (r"^(nra|npa|spa|rentenalter)$",)],
    "annual_premium": [
        (r"^(annual |yearly |monthly |modal |gross |office |single |regular )?prem(ium)?( amount| amt)?$",)
    ],
}


@lru_cache(maxsize=4096)
def _bare(header: str) -> str:
    # A currency after an amount's name is ignored. A scale such as (000s) is not, because it changes the amount.
    return squeezed(re.sub(r"(?i)[ _(\[]+(in )?(eur|usd|gbp|chf|cad|aud)[)\]]?$", "", header))


def spelt_as(header: str, field: str, spellings: Mapping[str, str] = _SPELLINGS) -> bool:
    known = spellings.get(field, "") + (f" {field}" if spellings is _SPELLINGS else "")
    return _bare(header) in known.replace("_", "").split()


def of_second_life(header: str, column: str) -> bool:
    """Whether a header names the second life's value of a column, as "Smoker 2" does of `smoker`."""
    return spelt_as(header, column, {column: _numbered(column, _SECOND)})


def resembles(header: str, field: str) -> bool:
    spoken = spaced(snake_case(header))
    if re.search(_UNRELATED, spoken):
        return False
    return any(all(re.search(word, spoken) for word in patterns) for patterns in RESEMBLING.get(field, ()))
