"""The two kinds of contract: one policy of a study's product, and a table of yearly amounts."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...schemas.contract import YearlyContract
from ...schemas.faults import InputError
from ...transforms.pricing.contract import Contract
from ...transforms.pricing.yearly import NO_PREMIUM, contract_of
from ..study.inputs import load_model
from ..study.rate_limits import doubtful_rates
from .amounts import read_amounts
from .arguments import checked
from .new_policies import new_policies, notes_on_step, only_product


@checked
def study_contract(
    study: str | Path, product: str | None = None, *, settings: Mapping[str, Any] | None = None, **policy: Any
) -> Contract:
    """Make a contract from a product of a study. The policy is issued at the valuation date.

    The keywords in `policy` are columns of the extract. Give `entry_age` and `sum_assured`, and any others that are
    needed, such as `term_years`, `sex`, `annual_premium` or `premium_frequency`. A second life has `second_entry_age`,
    `second_sex` and so on. If you give no premium, it is taken from the product's rate book, if there is one.
    """
    loaded, name, model, notes = only_product(study, product, settings)
    row = {column: [value] for column, value in policy.items() if value is not None}
    policies = new_policies(model, {"annual_premium": [1]} | row)
    contract = Contract(model, policies, notes=[*notes, *notes_on_step(model, policies)])
    if "annual_premium" in row:
        return contract
    if loaded.products[name].premium_rates is None:
        return replace(contract, why_unpriced=NO_PREMIUM)
    try:
        with_rates = load_model(loaded.model_copy(update={"products": {name: loaded.products[name]}}))
        return replace(contract, policy=new_policies(with_rates, row))
    except InputError as error:  # the rate book may be the very thing that is being priced
        return replace(contract, why_unpriced=f"{NO_PREMIUM} Its rate book did not give one:\n{error}")


@checked
def yearly_contract(file: str | Path | None = None, **terms: Any) -> Contract:
    """Make a contract from yearly amounts, without a study.

    Give the amounts as keywords in `terms`, as a `file` with a row for each year, or in both ways. A keyword replaces
    the file's column of the same name. The rate of death `q` and the rate of `interest` are required.

    Each of these is one number, or a list with a number for each policy year: `q`, `lapse`, `interest`, `tax`,
    `premium`, `death_benefit`, `survival_benefit`, `surrender_value`, `expenses`, `expenses_per_thousand`,
    `expenses_of_premium`, `commission`, `claim_expenses`, `claim_expenses_per_thousand` and `reserve_q`. For several
    causes of death, `q` and `death_benefit` are dictionaries by cause.

    `reserve` is the name of a method, or a list of the reserves at issue and at the end of each year. The other
    keywords take one value: `maturity_benefit`, `sum_assured`, `risk_discount`, `decrements`, `claims_paid`,
    `surrender_share`, `reserve_interest`, `zillmer` and `floor`.
    """
    given = {key: value for key, value in terms.items() if value is not None}
    columns, notes = ({}, []) if file is None else read_amounts(Path(file))
    amounts = YearlyContract.model_validate(columns | given)
    return replace(contract_of(amounts), notes=[*notes, *doubtful_rates(amounts)])
