"""The views that users query, made from `views/*.sql` with their comments and `latest_` twins.

There, the comment lines above a `CREATE VIEW` describe the view, and a comment that ends a line describes the column
named last on it. `run_id` needs none.
"""

import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from duckdb import CatalogException, DuckDBPyConnection

from .migrations import later_tables, scripts
from .sql_text import literal, quoted

VIEWS = Path(__file__).parent / "views"
# These marks stand where a view takes the extracts' own columns, and those that features have added to a table.
ATTRIBUTES = "/* attributes */"
ADDED = r"/\* (?:(sum) of )?columns added to (\w+) \*/"
# A view always has this column. It is 0 for every run that did not store it, and in a table that does not have it.
ZERO_UNLESS_ADDED = r"0::DOUBLE /\* unless added to (\w+)(?:, or in the extract)? \*/ AS (\w+)"
# An extract's own column takes the place of such zeros, so that a query from before the view had them still works.
UNLESS_IN_THE_EXTRACT = r"0::DOUBLE /\* unless added to \w+, or in the extract \*/ AS (\w+)"
ALL_COLUMNS = r"(SELECT|,)\s+(\w+\.)?\*|(^|\()\s*FROM\b|COLUMNS\("
LATEST = "SELECT arg_max(run_id, valuation_date) FROM official_runs GROUP BY study"


@dataclass(frozen=True)
class View:
    name: str
    about: str
    query: str
    columns: dict[str, str]


@cache
def views() -> list[View]:
    text, found = scripts(VIEWS), []
    for about, name, query in re.findall(r"((?:^--[^\n]*\n)+)CREATE VIEW (\w+) AS\s(.*?);$", text, re.M | re.S):
        columns = {"run_id": "The run."} | dict(re.findall(r'(\w+)"?,? +-- (.+)', query))
        found.append(View(name, " ".join(re.sub("(?m)^--", "", about).split()), query, columns))
    return found


def with_statuses(statement: str) -> str:
    """Let a writer's query use `runs` and `official_runs`. A new or older warehouse does not have these views yet."""
    needed = (f"{view.name} AS ({view.query}\n)" for view in views() if view.name in ("runs", "official_runs"))
    return f"WITH {', '.join(needed)} {statement}"


class Additions(NamedTuple):
    """What a warehouse's runs have brought: the extracts' own columns, and each added table, column and description."""

    attributes: tuple[str, ...]
    described: tuple[tuple[str, str, str], ...]


def all_views(connection: DuckDBPyConnection) -> list[View]:
    """This release's views, with what has been added to this warehouse."""
    return _with_additions(_additions(connection))


def added_totals(connection: DuckDBPyConnection) -> list[View]:
    """The views of added tables that have no row for each policy. Summaries and reports show them as they are."""
    return [view for view in all_views(connection)[len(views()) :] if "policy_id" not in view.columns]


def additions_shown(connection: DuckDBPyConnection) -> Additions | None:
    """What the warehouse's views show now, or None if they are not this release's views."""
    additions = _additions(connection)
    return additions if _has_views(connection, _script(additions)[1]) else None


def refresh_views(connection: DuckDBPyConnection, shown: Additions | None = None) -> None:
    """Make the views again if their definitions have changed, or a run has added to them.

    To make them all takes most of a second. So, given what they have `shown` until now, only some are made again.
    """
    script, digest = _script(additions := _additions(connection))
    if _has_views(connection, digest):
        return
    if shown is not None:
        script = "\n".join(statement for view in _changed(shown, additions) for statement in _statements(view))
    connection.execute(script)
    connection.execute("UPDATE _store.format SET views = ?", [digest])


def _changed(before: Additions, after: Additions) -> list[View]:
    """The views that differ, and those that take all the columns of one that does."""
    old, changed = {view.name: view for view in _with_twins(_with_additions(before))}, list[View]()
    for view in _with_twins(_with_additions(after)):
        uses = set(re.findall(r"\w+", view.query)) if re.search(ALL_COLUMNS, view.query) else ()
        if view != old.get(view.name) or any(own.name in uses for own in changed):
            changed.append(view)
    return changed


def show_todays_views(connection: DuckDBPyConnection, sql: str) -> None:
    """Let a reader see this release's views in an earlier release's warehouse, which is not written to.

    Only the views that `sql` needs are made. They are temporary, and go with the reader's transaction. A table that
    the warehouse lacks is taken as empty.
    """
    version = _version(connection)
    if not version or _has_views(connection, _script(additions := _additions(connection))[1]):
        return
    needed, words = list[View](), set(re.findall(r"\w+", sql.lower()))
    for view in reversed(_with_twins(_with_additions(additions))):
        if view.name in words:  # a view uses only those that are defined before it
            needed.insert(0, view)
            words.update(re.findall(r"(?<![\w.])\w+", re.sub("--.*", "", view.query)))
    script = "\n".join(f"CREATE TEMP VIEW {view.name} AS {view.query}\n;" for view in needed)
    for table, columns in later_tables(version).items():
        script, uses = re.subn(rf"\b_store\.{table}\b", f"_store_{table}", script)
        script = f"CREATE TEMP TABLE _store_{table} {columns};\n{script}" if uses else script
    connection.execute(script)


def _version(connection: DuckDBPyConnection) -> int:
    """0 for a database that nothing has been published to."""
    try:
        return connection.execute("SELECT version FROM _store.format").fetchall()[0][0]
    except CatalogException:
        return 0


def _additions(connection: DuckDBPyConnection) -> Additions:
    def rows(table: str) -> list[tuple[Any, ...]]:
        return connection.execute(f"FROM _store.{table} ORDER BY rowid").fetchall()

    described = rows("descriptions") if _version(connection) > 1 else ()
    return Additions(tuple(name for (name,) in rows("attributes")), tuple(described))


def _has_views(connection: DuckDBPyConnection, digest: str) -> bool:
    return connection.execute("SELECT views FROM _store.format").fetchall() == [(digest,)]


@lru_cache(maxsize=8)
def _script(additions: Additions) -> tuple[str, str]:
    """The statements that make every view, and their hash."""
    every = _with_twins(_with_additions(additions))
    script = "\n".join(statement for view in every for statement in _statements(view))
    return script, sha256(script.encode()).hexdigest()


def _with_additions(additions: Additions) -> list[View]:
    added: dict[str, dict[str, str]] = {}
    for table, column, description in additions.described:
        added.setdefault(table, {})[column] = description
    about = {table: columns.pop("", "") for table, columns in added.items()}
    written = [_with_attributes(_with_columns(view, added), additions.attributes) for view in views()]
    shown = {
        *(view.name for view in written),
        *(table for view in views() for _, table in re.findall(ADDED, view.query)),
    }
    return written + [
        View(table, about[table], f"FROM _store.{table}", {"run_id": "The run."} | columns)
        for table, columns in added.items()
        if table not in shown
    ]


def _with_columns(view: View, added: dict[str, dict[str, str]]) -> View:
    def stored(zero: re.Match[str]) -> str:
        return f"coalesce({zero[2]}, 0) AS {zero[2]}" if zero[2] in added.get(zero[1], {}) else zero[0]

    query = re.sub(ZERO_UNLESS_ADDED, stored, view.query)
    if not (mark := re.search(ADDED, query)):
        return replace(view, query=query)
    columns = {name: text for name, text in added.get(mark[2], {}).items() if name not in view.columns}
    selected = "".join(f", {mark[1] or ''}({quoted(name)}) AS {quoted(name)}" for name in columns)
    return View(view.name, view.about, query.replace(mark[0], selected), view.columns | columns)


def _with_attributes(view: View, attributes: tuple[str, ...]) -> View:
    """An extract's own columns become the view's; one whose name is taken gets `input_` in front."""
    if ATTRIBUTES not in view.query:
        return view
    columns, selected, query = dict(view.columns), "", view.query
    zeros = {found[1]: found[0] for found in re.finditer(UNLESS_IN_THE_EXTRACT, query)}
    for attribute in attributes:
        name = attribute
        while name not in zeros and name.casefold() in map(str.casefold, columns):
            name = f"input_{name}"
        columns[name] = f"The column {attribute} of the extract, as text."
        own = f"attributes[{literal(attribute)}] AS {quoted(name)}"
        query, selected = (
            (query.replace(zeros[name], own), selected) if name in zeros else (query, f"{selected}, {own}")
        )
    return View(view.name, view.about, query.replace(ATTRIBUTES, selected), columns)


def _with_twins(own: list[View]) -> list[View]:
    """The twins come last, because each uses the view of official runs."""
    return own + [_twin(view) for view in own]


def _twin(view: View) -> View:
    about = f"{view.about} It shows only the official run of each study's latest valuation date."
    return View(f"latest_{view.name}", about, f"SELECT * FROM {view.name} WHERE run_id IN ({LATEST})", view.columns)


def _statements(view: View) -> list[str]:
    return [
        f"CREATE OR REPLACE VIEW {view.name} AS {view.query}\n;",
        f"COMMENT ON VIEW {view.name} IS {literal(view.about)};",
        *(f"COMMENT ON COLUMN {view.name}.{quoted(name)} IS {literal(text)};" for name, text in view.columns.items()),
    ]
