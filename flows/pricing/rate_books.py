"""A premium rate for every cell of a grid, in a file that `premium_rates` reads."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from polars import col
from pydantic import Field

from ...schemas.contract import Money, as_list
from ...schemas.faults import InputError
from ...schemas.section import YearlyRate
from ...transforms.features import feature_columns
from ...transforms.features.states.lives import SECOND
from ...transforms.pricing.premiums import solve_premiums
from ...transforms.validation.coverage import key_columns
from ..files.spreadsheet_text import kept_as_text, marked_as_utf8
from ..files.writer import check_output, naming_failures, save
from ..study.protected_files import study_inputs
from .arguments import Irr, checked, pass_on, target_of
from .new_policies import new_policies, notes_on_step, only_product, second_life_keys

ENDINGS = (".csv", ".parquet")
NEGATIVE = "The rate is negative: the target is overshot with no premium at all."


@checked
def rate_book(
    study: str | Path,
    product: str | None = None,
    *,
    npv: Money | None = None,
    margin: YearlyRate | None = None,
    irr: Irr | None = None,
    per: Annotated[Money, Field(gt=0)] | None = None,
    output: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    **grid: Any,
) -> pl.DataFrame:
    """Solve for the premium rate of every policy in a grid, for one target.

    Each keyword in `grid` is a column of the extract with one value or several, as in `entry_age=range(20, 61)`. Every
    combination is priced. The column `rate` is one premium payment for each `per` of sum assured. By default, `per` is
    taken from the product's `premium_rates`, or else it is 1.

    The rates are written to the file `output`, if you name one. A combination with no rate or a negative rate gets a
    `note`, and is left out of that file.
    """
    target, file = target_of(npv, margin, irr), None if output is None else Path(output)
    if file and file.suffix.lower() not in ENDINGS:
        raise InputError(f"{file}: a rate book is written to a file ending in {' or '.join(ENDINGS)}")
    if grid.get("annual_premium") is not None:
        raise InputError("annual_premium cannot be given: it is what a rate book solves for.")
    loaded, name, model, notes = only_product(study, product, settings)
    pass_on(notes)
    read_back = loaded.products[name].premium_rates
    per = per or (read_back.per if read_back else 1)
    # The product's own rate book is not read here, so it may be overwritten.
    inputs = study_inputs(study, loaded.model_copy(update={"products": loaded.products | model.study.products}))
    if file and file.parent.is_dir():
        check_output(file, inputs)
    if file and read_back and file.resolve() == read_back.file and per != read_back.per:
        raise InputError(f"{file}: the study reads this rate book per {read_back.per:g}, not per {per:g}")

    values = {column: as_list(given) for column, given in grid.items() if given is not None}
    policies = new_policies(model, values | {"annual_premium": [1]})
    if (policies["sum_assured"] == 0).any():
        raise InputError("A rate book gives premiums for each unit of sum assured, so sum_assured must be more than 0.")
    pass_on(notes_on_step(model, policies))
    if policies["premium_term_years"].has_nulls():
        policies = policies.with_columns(premium_term_years="term_years")
    # The keys must be enough to stop a policy from taking a rate that was solved for another kind of policy.
    keys = [*values, *key_columns(model, name), "term_years", "premium_term_years", "premium_frequency"]
    keys += ["deferred_years"] * (loaded.products[name].type == "annuity")
    built_up = [key for key, column in feature_columns(model.study).items() if column.builds_up]
    keys = [key for key in dict.fromkeys(keys) if key not in built_up and not policies[key].has_nulls()]
    pass_on(
        f"The rates are for two lives with the same {key.removeprefix(SECOND)}. To price others, give {key} too."
        for key in second_life_keys(model, name)
        if key not in policies
    )
    keys = [key for key in keys if key != "sum_assured" or policies[key].n_unique() > 1]
    book = (
        policies.drop("annual_premium")
        .hstack(solve_premiums(model, policies, target))
        .select(
            *keys,
            rate=per * col.annual_premium / col.premium_frequency / col.sum_assured,
            annual_premium="annual_premium",
            note=pl.when(col.annual_premium < 0).then(pl.lit(NEGATIVE)).otherwise("note"),
        )
    )
    usable = book.filter(col.rate >= 0)
    if book["rate"].is_null().all() or (file and usable.is_empty()):
        raise InputError(f"No cell of the rate book has a rate. {book['note'][0]}")
    if file:
        with naming_failures(file):
            file.parent.mkdir(parents=True, exist_ok=True)
        save(file, _encoded(usable.select(*keys, "rate"), file), inputs)
    return book


def _encoded(rates: pl.DataFrame, file: Path) -> bytes:
    if file.suffix.lower() == ".csv":
        return marked_as_utf8(kept_as_text(rates).write_csv())
    rates.write_parquet(content := BytesIO())
    return content.getvalue()
