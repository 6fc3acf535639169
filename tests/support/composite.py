"""Studies whose products have two lives, illness, bonuses or a treaty, checked as a user's would be."""

from pathlib import Path

import polars as pl

from support.books import PLAIN, policies
from valuary.flows.study.inputs import load_model
from valuary.flows.study.loader import checked_study
from valuary.schemas.faults import InputError
from valuary.transforms.validation.policies import check_policies

KINDS = {"second_entry_age": pl.Int64, "second_sex": pl.String, "current_state": pl.String}


def checked_model(settings):
    """The plain study of `books.py`, changed by dotted keys."""
    return load_model(checked_study(PLAIN, Path("study.toml"), settings, {}))


def checked(model, *changes):
    rows = policies(*changes).with_columns(file=pl.lit("policies.csv"), row=pl.int_range(2, pl.len() + 2))
    rows = rows.cast({name: kind for name, kind in KINDS.items() if name in rows})
    return check_policies(model, model.study.portfolio, rows, pl.DataFrame())


def valid(model, *changes):
    book, faults, _ = checked(model, *changes)
    if faults.height:
        raise InputError.from_faults(faults)
    return book
