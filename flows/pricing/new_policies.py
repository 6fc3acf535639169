"""Policies that are yet to be sold. They must keep the same rules as those of a portfolio."""

from collections.abc import Mapping
from itertools import product as combinations
from math import prod
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.faults import InputError, faults_where, gather_faults
from ...schemas.keyed import is_nil, keys_of
from ...schemas.policies import POLICY_COLUMNS, STANDS_IN
from ...schemas.section import suggestion
from ...schemas.study import Portfolio, Study
from ...transforms.features import feature_columns
from ...transforms.features.bonus.keys import has_bonus
from ...transforms.features.bonus.warnings import doubtful_keys
from ...transforms.features.funds.non_unit import linked_products
from ...transforms.features.reinsurance.terms import treaty_of
from ...transforms.features.states.keys import lives_insured
from ...transforms.features.states.lives import KEYS_OF_A_LIFE, SECOND
from ...transforms.model import Model
from ...transforms.validation.coverage import bases_of, capped_frequencies, key_columns
from ...transforms.validation.policies import check_policies
from ..reading.cells.conversion import Notation, convert
from ..reading.fields import FieldKind
from ..reading.records.reader import portfolio_fields
from ..sections.registry import section_keys
from ..study.advice import Adviser
from ..study.inputs import read_assumptions
from ..study.loader import load_study, study_file
from ..study.notes import study_notes

FIXED = {"policy_id": "1", "duration_months": 0, "count": 1.0}
MOST_CELLS = 1_000_000
SHOWN = 10
NET = "Profits, and premiums that are solved for a profit, are net of reinsurance. Loadings are before reinsurance."
BY_SIZE = " The treaty has a retention, so the results are not in proportion to the sum assured."


def only_product(
    file: str | Path, product: str | None, settings: Mapping[str, Any] | None
) -> tuple[Study, str, Model, list[str]]:
    """The study, the product's name, a model of it alone that needs no portfolio or rate book, and any notes."""
    study = load_study(file, settings=settings, sections=section_keys())
    names = list(study.products)
    if not names:
        raise InputError("The study has no product to price.")
    if product is None and len(names) > 1:
        raise InputError(f"Name the product to price: {', '.join(names)}.")
    name = names[0] if product is None else product
    if name not in names:
        raise InputError(f'The study has no product "{name}", only {", ".join(names)}{suggestion(name, names)}')
    unpriced = study.products[name].model_copy(update={"premium_rates": None})
    alone = study.model_copy(update={"products": {name: unpriced}})
    adviser, inputs = Adviser(alone, study_file(file)), read_assumptions(alone)
    with adviser.on_errors():
        inputs.raise_errors()
    notes = [*study_notes(study, study_file(file), settings or (), name), *map(adviser.on_note, inputs.notes)]
    notes += doubtful_keys(study, name) if has_bonus(unpriced) else []
    if treaty := treaty_of(study, name):
        notes.append(NET + BY_SIZE * (not is_nil(treaty.retention)))
    return study, name, Model(alone, inputs.frames), notes


def new_policies(model: Model, given: Mapping[str, list[Any]]) -> pl.DataFrame:
    """A policy of the model's one product for each combination of the values. The portfolio's defaults fill gaps."""
    (product,), portfolio = model.study.products, model.study.portfolio or Portfolio.model_construct(file=None)
    keys, added = key_columns(model, product), feature_columns(model.study)
    built_up = [name for name, column in added.items() if column.builds_up]
    known = [name for name in dict.fromkeys([*POLICY_COLUMNS, *keys]) if name not in (*FIXED, "product")]
    of_second = second_life_keys(model, product)
    known = [
        name for name in dict.fromkeys([*known, *of_second]) if name not in (*built_up, STANDS_IN["second_entry_age"])
    ]
    defaults = {name: [value] for name, value in portfolio.defaults.items() if name in known}
    defaults.pop("annual_premium", None)
    values = {**given, **{name: value for name, value in defaults.items() if name not in given}}
    optional, kinds = [*POLICY_COLUMNS, *added], portfolio_fields(model.study)
    needed = ["entry_age", "sum_assured", *(key for key in keys if key == "sex" or key not in optional)]
    needed += [name for name, own in added.items() if own.needed or (name in of_second and own.default is None)]
    problems = [f"{name} is required" for name in dict.fromkeys(needed) if name not in values]
    problems += [
        f"{name} is not a column that this product uses{suggestion(name, known) or '; it uses ' + ', '.join(known)}"
        for name in values
        if name not in known
    ]
    if not 0 < (cells := prod(map(len, values.values()))) <= MOST_CELLS:
        problems.append(f"a grid needs from 1 to {MOST_CELLS:,} cells, not {cells:,}")
    if problems:
        raise InputError("\n".join(problems))

    columns = [_typed(name, own, kinds.get(name, "text")).unique(maintain_order=True) for name, own in values.items()]
    rows = pl.DataFrame(list(combinations(*columns)), {column.name: column.dtype for column in columns}, orient="row")
    rows = rows.with_row_index("row", 1).with_columns(
        pl.col.row.cast(pl.Int64),
        file=pl.lit(product),
        product=pl.lit(product),
        **{name: pl.lit(value, POLICY_COLUMNS[name]) for name, value in FIXED.items()},
    )
    needs_cover = pl.lit(product not in linked_products(model.study))
    nothing_assured = faults_where(rows, needs_cover & (pl.col.sum_assured == 0), "sum_assured", "must be more than 0")
    policies, faults, _ = check_policies(model, portfolio, rows, gather_faults([nothing_assured]))
    if faults.height:
        raise InputError(_describe(faults, rows, [column.name for column in columns if len(column) > 1]), faults)
    return policies.drop("file", "row")


def second_life_keys(model: Model, product: str) -> list[str]:
    """The columns in which a second life has its own values of what its rates are keyed on."""
    if not lives_insured(model.study.products[product]):
        return []
    given = [basis.by_key() for _, basis, _ in bases_of(model, product)]
    given += [feature.assumptions(model.study, product) for feature in model.features(product)]
    keyed = [own for keys in given for key, own in keys.items() if f".{key}".endswith(KEYS_OF_A_LIFE)]
    return [SECOND + name for name in keys_of(*keyed)]


def notes_on_step(model: Model, policies: pl.DataFrame) -> list[str]:
    """Notes on any payments that fall due more often than the projection has steps."""
    (product,) = model.study.products
    return [f"In yearly steps, {remark}." for remark in capped_frequencies(model, product, policies)]


def _typed(name: str, values: list[Any], kind: FieldKind) -> pl.Series:
    """Read as a portfolio's cells would be, so that "female" or "monthly" mean the same here."""
    texts = pl.Series("value", [str(value).lower() if isinstance(value, bool) else str(value) for value in values])
    typed, reason = convert(texts, kind, Notation())
    if typed.has_nulls():
        text, why = texts.to_frame().filter(typed.is_null()).with_columns(why=pl.lit(reason)).row(0)
        raise InputError(f'{name}: "{text}" {why}')
    return typed.alias(name)


def _describe(faults: pl.DataFrame, rows: pl.DataFrame, varied: list[str]) -> str:
    lines = []
    for row, field, value, reason in faults.head(SHOWN).select("row", "field", "value", "reason").iter_rows():
        cell = ", ".join(f"{name} {rows[name][row - 1]}" for name in varied)
        lines.append(f"{cell + ': ' if cell else ''}{field}{'' if value is None else ' ' + value} {reason}")
    return "\n".join(lines) + (f"\n... and {faults.height - SHOWN:,} more" if faults.height > SHOWN else "")
