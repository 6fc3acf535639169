"""The glossary and the reference of the Python API, made from the code. `make surface` writes them down."""

import dataclasses
import importlib
import inspect
import re
from functools import cached_property

from support import ROOT
from surface import OPAQUE, PACKAGES
from valuary.cli.report.chapters import glossary, states

GLOSSARY_PAGE, API_PAGE = (ROOT / "docs" / "reference" / name for name in ("glossary.md", "python-api.md"))
REPORT_TERMS, FIRST_PACKAGE = "## Terms of the report", f"## {PACKAGES[0]}\n"
WIDTH = 72  # of a signature on one line


def written_part(page, heading):
    """What stands above a heading is written by hand."""
    return page.read_text(encoding="utf-8").partition(heading)[0]


def glossary_page():
    groups = [*glossary.TERMS.values(), glossary.IRR, glossary.FUND_GROWTH]
    groups += [states.OF_TWO_LIVES, states.OF_ILLNESS, states.STATE, states.MORBIDITY]
    rows = sorted((f"| {term} | {meaning} |" for group in groups for term, meaning in group.items()), key=str.lower)
    lead = "Each report ends with a glossary of the terms that it uses. This is the full list."
    lines = [REPORT_TERMS, "", lead, "", "| Term | Meaning |", "|---|---|", *rows, ""]
    return written_part(GLOSSARY_PAGE, REPORT_TERMS) + "\n".join(lines)


def parameters(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def type_name(annotation):
    """A type without the modules that it comes from, which are internal."""
    text = re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))
    return re.sub(r"ForwardRef\('(.+?)'\)", r"\1", text).replace("'", "")


def choices(annotation):
    """The texts that an argument may be, if it is a choice."""
    found = re.search(r"Literal\[(.+?)\]", inspect.formatannotation(annotation))
    return found[1].replace("'", '"') if found else None


def signature(name, function):
    """The arguments with their defaults and choices. The page's text says what each argument takes."""
    bare = [p.replace(annotation=p.empty) for p in parameters(function)]
    arguments = str(inspect.Signature(bare))[1:-1].replace("=<built-in function print>", "=print").replace("'", '"')
    returns = type_name(inspect.signature(function).return_annotation)
    notes = {p.name: f"  # {choices(p.annotation)}" for p in parameters(function) if choices(p.annotation)}
    line = f"{name}({arguments}) -> {returns}"
    if notes or len(line) > WIDTH:
        each = [f"    {argument},{notes.get(argument.partition('=')[0], '')}" for argument in arguments.split(", ")]
        line = "\n".join([f"{name}(", *each, f") -> {returns}"])
    return f"```py\n{line}\n```"  # not `python`, which the tests would run


def members(kind):
    """The public properties and methods of a class."""
    if kind.__name__ in OPAQUE:
        return {}
    own = {name: member for name, member in vars(kind).items() if not name.startswith("_")}
    return {n: m for n, m in own.items() if inspect.isfunction(m) or isinstance(m, property | cached_property)}


def entry(name, thing):
    if not inspect.isclass(thing):
        return [f"### {name}()", signature(name, thing), inspect.getdoc(thing)]
    parts = [f"### class {name}", inspect.getdoc(thing)]
    for short, member in members(thing).items():
        call = [signature(short, member)] if inspect.isfunction(member) else []
        parts += [f"#### {name}.{short}{'()' * len(call)}", *call, inspect.getdoc(member)]
    return parts


def public_names(package):
    """The functions first, then the classes."""
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name))}


def api_page():
    parts = []
    for package in PACKAGES:
        parts += [f"## {package}", *(part for named in public_names(package).items() for part in entry(*named))]
    return written_part(API_PAGE, FIRST_PACKAGE) + "\n\n".join(parts) + "\n"


def unexplained():
    """Arguments and fields that neither their docstring nor the page's list of shared arguments mentions."""
    shared = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.+?\|", written_part(API_PAGE, FIRST_PACKAGE), re.M)))
    for name, thing in (named for package in PACKAGES for named in public_names(package).items()):
        if inspect.isclass(thing):
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            wanted = [] if name in OPAQUE else [*fields, *getattr(thing, "_fields", ())]
        else:
            wanted = [p.name for p in parameters(thing) if p.name not in shared]
        yield from (f"{name}: {word}" for word in wanted if not re.search(rf"`{word}[`=]", inspect.getdoc(thing)))


if __name__ == "__main__":
    GLOSSARY_PAGE.write_text(glossary_page(), encoding="utf-8")
    API_PAGE.write_text(api_page(), encoding="utf-8")
