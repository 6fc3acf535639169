"""A with-profits product for tests, and the bonuses that it earns in plain arithmetic."""

import copy
import tomllib

from support.books import PLAIN, policies
from valuary.flows.study.settings import apply_settings
from valuary.schemas.study import Study
from valuary.transforms.features import feature_keys
from valuary.transforms.laws import law_table
from valuary.transforms.model import Model

PRODUCT = {"type": "endowment", "bonus": "compound", "reserve": {"method": "net_premium", "basis": "statutory"}}
POLICY = {"annual_premium": 12_000.0, "attached_bonus": 0.0, "current_state": None}
POLICY |= {"second_entry_age": 60, "second_sex": "F", "second_mortality_loading": 1.0, "survivor_share": 1.0}


def bonus_model(product=None, expected=None, statutory=None, **valuation):
    """The product `plan`, with its reserve on the basis `statutory`. A key whose value is None is left out."""
    raw = tomllib.loads(PLAIN)
    reserving = {"mortality": "life", "interest": 0.03} | (statutory or {})
    own = {key: value for key, value in (PRODUCT | (product or {})).items() if value is not None}
    settings = {"products.plan": own, "bases.statutory": reserving}
    for section, keys in (("bases.expected", expected), ("valuation", valuation)):
        settings |= {f"{section}.{key}": value for key, value in (keys or {}).items()}
    apply_settings(raw, copy.deepcopy(settings))
    study = Study.model_validate(raw, context={"added": feature_keys()})
    return Model(study, {"tables.life": law_table(study.tables["life"])})


def bonus_policies(*changes):
    return policies(*(POLICY | change for change in changes or [{}]))


def in_year(rates, year):
    return rates[min(year, len(rates) - 1)]


def bonuses(kind, rates, sum_assured, attached, first_year, last_year):
    """The attached bonus in each policy year from the first, and then at the end of the last."""
    found = [attached]
    for year in range(first_year, last_year + 1):
        found.append(found[-1] + in_year(rates, year) * (sum_assured + found[-1] * (kind == "compound")))
    return found
