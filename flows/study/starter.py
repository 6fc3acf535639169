"""A first study for a user's own extract."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from ...schemas.faults import InputError
from ...schemas.policies import STANDS_IN
from ...schemas.sources import RecordFile
from ...transforms.features.bonus.feature import WithProfits
from ...transforms.features.funds.feature import Funds
from ...transforms.validation.unused_columns import REINSURANCE
from ..files.writer import Protected, naming_failures, save
from ..reading.fields import DOUBTFUL, FIRST_LIFE, PORTFOLIO, STATES, FieldKind, of_second_life, spelt_as
from ..reading.names import quoted_list
from ..reading.records.headers import RecordLayout
from ..reading.records.reader import find_layouts, read_in_parts
from .paths import default_name, seen_from
from .placeholders import GUESSES
from .settings import source_from
from .starter_products import basis_text, likely_product, product_notes, product_text, signs_in
from .text import assignment, inline

MOST_PRODUCTS = 1000
_AMOUNTS = (*Funds.columns, *WithProfits.columns)
_FIELDS: Mapping[str, FieldKind] = {**PORTFOLIO, **dict.fromkeys(_AMOUNTS, "number"), **STATES}
_NEEDED = ("policy_id", "entry_age", "sum_assured")
_GUESSED = ("policy_id", "product", "entry_age", "duration_months", "issue_date", "sum_assured", "annual_premium")
_GUESSED += ("second_entry_age",)
_PLACEHOLDERS = {
    "duration_months": "so every policy is valued as new",
    "annual_premium": "so none is paid unless a product has premium_rates",
}
_TREATY = """

# These columns of the extract seem to describe reinsurance: {columns}.
# The results are gross until you add a treaty like the one below, and give a product the line
# reinsurance = "main". The share and the retention can depend on any column of the extract.
# [treaties.main]
# terms = "original"  # or "risk_premium", with rates = "the name of a table"
# share = 0.5  # the reinsurer's share of what lies above the retention
# retention = 100_000  # the sum assured that you keep on one policy"""
_STUDY = """\
# A first study for {name}. It runs as it stands, but each line marked PLACEHOLDER is a guess.
# Replace each guess with your own figure, and then delete its comment. Until then, the results
# mean nothing and each run warns you. Rates are fractions, so 8% is 0.08.

[valuation]
name = {study_name}  # keep this name every month, so that the runs can be compared
date = {date}  # PLACEHOLDER: the date of the extract
step = "month"
basis = "expected"
risk_discount = {risk_discount}  # PLACEHOLDER: the risk discount rate
net_worth = {net_worth}  # PLACEHOLDER: the shareholders' own funds at this date, from the accounts
# currency = "EUR"

[portfolio]
{keys}
on_invalid = "stop"  # "set_aside" values the valid rows and lists the others

# Valuary's name for each column is on the left, and the header in your file is on the right.{kept}
[portfolio.columns]
{columns}

# These values are used where a column is absent or a cell is blank.
[portfolio.defaults]
{defaults}

# PLACEHOLDER: replace this law with file = "table.csv", or with soa = 1118. "valuary table FILE" shows a table.
[tables.mortality]
law = "makeham"
a = 0.00022
b = 2.7e-6
c = 1.124
last_age = 130

# The types are term, whole_life, endowment, pure_endowment, credit_life, annuity, unit_linked,
# critical_illness and income_protection.
# A product holds no reserve until you add a line such as: reserve = {{ method = "net_premium", basis = "expected" }}
{products}{treaty}

[bases.expected]
mortality = "mortality"  # for a table for each sex, write {{ M = "male", F = "female" }}
lapse = {lapse}  # PLACEHOLDER: the lapse rate of each policy year. The last rate repeats
interest = {interest}  # PLACEHOLDER: the yearly rate that the assets earn{further}
commission = {commission}  # PLACEHOLDER: the share of the premium in each policy year
expenses = {expenses}  # PLACEHOLDER
"""


@dataclass(frozen=True)
class NewStudy:
    """The result of `init`.

    - `file` is the study that was written.
    - `columns` gives Valuary's name and your name for each column that was recognised.
    - `rows` counts the rows of the extract.
    - `notes` say what was guessed and what is missing.
    """

    file: Path
    columns: pl.DataFrame
    rows: int
    notes: list[str]


def init(
    extract: str | Path, *, output: str | Path = "study.toml", settings: Mapping[str, Any] | None = None
) -> NewStudy:
    """Write a first study for the file `extract`, with comments that say what to fill in.

    The study is written to `output`, which must not exist yet. Here `settings` holds keys of `[portfolio]`.
    """
    output = Path(output)
    if output.exists():
        raise InputError(f"{output} exists already; remove it, or name another file with --output")
    settings = {key.removeprefix("portfolio."): value for key, value in (settings or {}).items()}
    source = source_from(RecordFile, {"file": extract}, settings)
    layouts = find_layouts(source, _FIELDS)
    layout = layouts[0]
    found = {name: layout.header.cells[at] for name, at in layout.places.items() if name in (*_FIELDS, *source.columns)}
    guessed = _guesses(layout, {*found, *source.defaults})
    columns = found | guessed
    known = {*columns, *source.defaults}
    if missing := [name for name in _NEEDED if not {name, STANDS_IN.get(name)} & known]:
        raise InputError(
            f"{layout.sheet.label}: no column was recognised as {' or '.join(missing)} among "
            f"{quoted_list([name for name in layout.header.cells if name])}; name it, as in "
            f"--set columns.{missing[0]}=HEADER"
        )
    # A header that only some of a pattern's files have is left to be recognised in each.
    stated = {ours: name for ours, name in columns.items() if all(name in other.header.cells for other in layouts)}
    products, latest_issue, rows, notes = _survey(source.model_copy(update={"columns": stated | source.columns}))
    absent = [name for name in _PLACEHOLDERS if not {name, STANDS_IN.get(name)} & known]
    notes += [f'took "{theirs}" as {ours}; check that it is' for ours, theirs in guessed.items()]
    notes += [f"found no {name}, {_PLACEHOLDERS[name]}" for name in absent]
    date = _month_end(latest_issue)
    of_issue = latest_issue and latest_issue.replace(day=1) == date.replace(day=1)
    month = "the month of the latest issue date" if of_issue else "last month"
    notes.append(f"guessed {date} as the valuation date, because it is the end of {month}")
    kept = [
        name
        for name, at in layout.places.items()
        if name not in columns and layout.header.cells[at] not in columns.values()
    ]
    ceded = [name for name in kept if re.search(f"{REINSURANCE}|treaty", name.replace("_", " "))]
    keys = source.model_dump(exclude={"columns", "defaults"}, exclude_defaults=True)
    defaults = [assignment(*default) for default in source.defaults.items()]
    defaults += [f"{name} = 0  # PLACEHOLDER: the file has none, {_PLACEHOLDERS[name]}" for name in absent]
    text = _STUDY.format(
        **GUESSES,
        name=inline(source.file.name),
        study_name=inline(default_name(output)),
        date=date,
        keys="\n".join(assignment(*key) for key in (keys | {"file": seen_from(output, source.file)}).items()),
        kept=f"\n# You can also group results and vary assumptions by: {', '.join(kept)}" if kept else "",
        columns="\n".join(
            assignment(ours, theirs) + "  # PLACEHOLDER: check what this column holds" * (ours in guessed)
            for ours, theirs in (stated | source.columns).items()
        ),
        defaults="\n".join(defaults or ["# premium_frequency = 12"]),
        products="\n\n".join(product_text(name, own) for name, own in products.items()),
        further=basis_text(list(products.values())),
        treaty=_TREATY.format(columns=", ".join(ceded)) * bool(ceded),
    )
    with naming_failures(output):
        output.parent.mkdir(parents=True, exist_ok=True)
    save(output, text.encode(), Protected([source.file]))
    return NewStudy(output, pl.DataFrame({"ours": list(columns), "theirs": list(columns.values())}), rows, notes)


def _guesses(layout: RecordLayout, known: set[str]) -> dict[str, str]:
    """A doubtful header is good enough for a first run, unless it names another unit."""
    free = [layout.header.cells[at] for name, at in layout.places.items() if name not in known]
    guessed: dict[str, str] = {}
    for ours in _GUESSED:
        twins = next(({*pair} for pair in STANDS_IN.items() if ours in pair), {ours})
        names = [name for name in free if spelt_as(name, ours, DOUBTFUL) and not re.search("(?i)month|year", name)]
        if names and not twins & {*known, *guessed}:
            guessed[ours] = names[0]
    guessed |= {
        ours: name for ours in FIRST_LIFE for name in free if ours not in known and spelt_as(name, ours, FIRST_LIFE)
    }
    if {*known, *guessed} & {"second_entry_age", "second_birth_date"}:
        # An assumption that is keyed on "smoker" looks for the second life's value in "second_smoker".
        others = {name: layout.header.cells[at] for name, at in layout.places.items() if name not in known}
        for ours in [
            name for name in others if f"second_{name}" not in others and others[name] not in guessed.values()
        ]:
            guessed |= {f"second_{ours}": theirs for theirs in others.values() if of_second_life(theirs, ours)}
    return guessed


def _survey(source: RecordFile) -> tuple[dict[str, dict[str, str]], dt.date | None, int, list[str]]:
    """Each product and its likely keys; the latest issue date; the rows; and any warnings."""
    products: dict[str, set[str]] = {}
    issues, rows, unreadable, notes = [], 0, 0, []
    for part in read_in_parts(source, _FIELDS):
        frame = part.frame
        named = frame.with_columns(product=pl.col.product if "product" in frame else pl.lit("policy"))
        for signs in named.drop_nulls("product").group_by("product").agg(**signs_in(frame)).to_dicts():
            products.setdefault(signs.pop("product"), set()).update(sign for sign, seen in signs.items() if seen)
        issues += frame["issue_date"].drop_nulls().top_k(1).to_list() if "issue_date" in frame else []
        rows, unreadable, notes = rows + frame.height, unreadable + part.faults["row"].n_unique(), notes + part.notes
    if not products:
        raise InputError(f"{source.file.name}: holds no policies")
    if len(products) > MOST_PRODUCTS:
        raise InputError(f"{source.file.name}: has {len(products):,} products; set columns.product to the right column")
    if unreadable:
        notes.append(f"cells cannot be read in {unreadable:,} of the rows; valuary check lists them")
    notes += [note for name in sorted(products) for note in product_notes(name, products[name])]
    return (
        {name: likely_product(name, products[name]) for name in sorted(products)},
        max(issues, default=None),
        rows,
        notes,
    )


def _month_end(latest_issue: dt.date | None) -> dt.date:
    """The end of last month, or of the month of the latest issue if that is earlier."""
    start = dt.date.today().replace(day=1)
    if latest_issue and latest_issue < start:
        start = (latest_issue.replace(day=28) + dt.timedelta(4)).replace(day=1)
    return start - dt.timedelta(1)
