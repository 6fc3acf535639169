"""Everything that a release promises, one name a line. `make surface` writes it down, with the page of views."""

import dataclasses
import importlib
import inspect
import re
import typing

import typer
from pydantic import BaseModel

from support import ROOT
from valuary.cli.main import app
from valuary.schemas.study import Study
from valuary.transforms.features import feature_keys
from valuary.transforms.products import PRODUCT_TYPES
from valuary.warehouse.catalogue import views

PACKAGES = ["valuary.flows", "valuary.flows.pricing", "valuary.cli.report", "valuary.cli.example"]
OPAQUE = {"Contract", "InputError"}  # only their names are promised
PINNED, VIEWS_PAGE = ROOT / "tests" / "surface.txt", ROOT / "docs" / "reference" / "views.md"
# The headings of the page of views. Each view's name must start with a match of exactly one pattern.
SUBJECTS = {
    "Runs and their checks": "run|official_runs|approvals|changes|reject|left_out|warnings|controls|last_periods",
    "Policy results and cash flows": "polic|signatures|cash_flows|yearly_|product_|book_|margin_|loss_making",
    "The value of the company": "embedded_value|distributable|new_business|sales|sensitivities|value_",
    "Unit-linked, with-profits and reinsurance": "unit_linked|with_profits|reinsurance",
    "Scenarios and guarantees": "guarantee|scenario|martingale|path_",
    "The analysis of a period": "periods|surplus|revenue_accounts|reconciliation|ev_movement|experience",
    "Solvency II": "solvency",
    "IFRS 17": "ifrs17",
    "Pension schemes": "fund_|solidarity",
}


def arguments(name, function):
    parameters = inspect.signature(function).parameters.values()
    for position, p in enumerate(p for p in parameters if p.name != "self"):
        place = "keyword" if p.kind is p.KEYWORD_ONLY else f"position {position}"
        yield f"{name}({p.name}) {place}{', required' * (p.default is p.empty)}"


def python_names():
    for package in map(importlib.import_module, PACKAGES):
        for short in package.__all__:
            name, thing = f"{package.__name__}.{short}", getattr(package, short)
            yield name
            if not inspect.isclass(thing):
                yield from arguments(name, thing)
                continue
            if short in OPAQUE:
                continue
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            for member in {*fields, *vars(thing)}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"valuary {name} {flag}" for p in command.params for flag in [*p.opts, *p.secondary_opts])


def keys(section, kind):
    if typing.get_origin(kind) is typing.Literal:
        yield from (f"{section} = {choice}" for choice in typing.get_args(kind))
    elif inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items() if kind.__name__ != "Keyed" else ():
            yield f"{section}.{name}"
            yield from keys(f"{section}.{name}", field.annotation)
    else:
        for inner in typing.get_args(kind):
            yield from keys(f"{section}.*" if typing.get_origin(kind) is dict else section, inner)


def surface():
    types = [line for name, kind in PRODUCT_TYPES.items() for line in (f"type {name}", *keys(f"type {name}", kind))]
    kinds = [(f"{part.__name__.lower()} key {key}", kind) for part, own in feature_keys() for key, kind in own.items()]
    added = [line for name, kind in kinds for line in (name, *keys(name, kind))]
    columns = [f"view {view.name}.{column}" for view in views() for column in view.columns]
    return sorted({*python_names(), *flags(), *keys("study", Study), *types, *added, *columns})


def views_page():
    """The page's own introduction, then each view as the warehouse's comments describe it."""
    lines = [VIEWS_PAGE.read_text(encoding="utf-8").partition("## Every view")[0] + "## Every view"]
    grouped = {subject: [] for subject in SUBJECTS}
    for view in views():
        [subject] = [subject for subject, pattern in SUBJECTS.items() if re.match(pattern, view.name)]
        grouped[subject].append(view)
    lines += ["", "| Subject | Views |", "|---|---|"]
    for subject, own in grouped.items():
        lines.append(f"| {subject} | {', '.join(f'[`{view.name}`](#{view.name})' for view in own)} |")
    for subject, own in grouped.items():
        lines += ["", f"## {subject}"]
        for view in own:
            lines += ["", f"### {view.name}", "", view.about, "", "| Column | Meaning |", "|---|---|"]
            lines += [f"| `{name}` | {text} |" for name, text in view.columns.items() if name != "run_id"]
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    PINNED.write_text("\n".join([*surface(), ""]), encoding="utf-8")
    VIEWS_PAGE.write_text(views_page(), encoding="utf-8")
