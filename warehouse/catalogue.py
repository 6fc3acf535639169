"""The views that users query, made from `views/*.sql` with their comments and `latest_` twins.

There, the comment lines above a `CREATE VIEW` describe the view, and a comment that ends a line describes the column
named last on it. `run_id` needs none.
"""

import re
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from duckdb import DuckDBPyConnection

from .connection import literal
from .querying import quoted

VIEWS = Path(__file__).parent / "views"
ATTRIBUTES = "/* attributes */"
LATEST = """SELECT run_id FROM _store.runs
QUALIFY row_number() OVER (PARTITION BY study ORDER BY valuation_date DESC, published_at DESC, run_id DESC) = 1"""


@dataclass(frozen=True)
class View:
    name: str
    about: str
    query: str
    columns: dict[str, str]


def views() -> list[View]:
    text = "\n".join(file.read_text(encoding="utf-8") for file in sorted(VIEWS.glob("*.sql")))
    found = []
    for about, name, query in re.findall(r"((?:^--[^\n]*\n)+)CREATE VIEW (\w+) AS\s(.*?);$", text, re.M | re.S):
        columns = {"run_id": "The run."} | dict(re.findall(r'(\w+)"?,? +-- (.+)', query))
        found.append(View(name, " ".join(about.replace("--", "").split()), query, columns))
    return found


def refresh_views(connection: DuckDBPyConnection) -> None:
    """Make the views again if their definitions, or the extracts' own columns, have changed."""
    attributes = [
        name for (name,) in connection.execute("SELECT name FROM _store.attributes ORDER BY rowid").fetchall()
    ]
    script = "\n".join(statement for view in views() for statement in _statements(_with_attributes(view, attributes)))
    digest = sha256(script.encode()).hexdigest()
    if connection.execute("SELECT views FROM _store.format").fetchall() != [(digest,)]:
        connection.execute(script)
        connection.execute("UPDATE _store.format SET views = ?", [digest])


def _with_attributes(view: View, attributes: list[str]) -> View:
    """An extract's own columns become the view's; one whose name is taken gets `input_` in front."""
    if ATTRIBUTES not in view.query:
        return view
    columns, selected = dict(view.columns), ""
    for attribute in attributes:
        name = attribute
        while name.casefold() in map(str.casefold, columns):
            name = f"input_{name}"
        columns[name] = f"The extract's own column {attribute}, as text."
        selected += f", attributes[{literal(attribute)}] AS {quoted(name)}"
    return View(view.name, view.about, view.query.replace(ATTRIBUTES, selected), columns)


def _statements(view: View) -> list[str]:
    twin = f"SELECT * FROM {view.name} WHERE run_id IN ({LATEST})"
    newest = f"{view.about} Only each study's newest run at its greatest valuation date."
    statements = []
    for name, about, query in ((view.name, view.about, view.query), (f"latest_{view.name}", newest, twin)):
        statements += [f"CREATE OR REPLACE VIEW {name} AS {query}\n;", f"COMMENT ON VIEW {name} IS {literal(about)};"]
        statements += [f"COMMENT ON COLUMN {name}.{quoted(c)} IS {literal(text)};" for c, text in view.columns.items()]
    return statements
