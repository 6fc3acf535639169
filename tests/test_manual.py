"""The manual's commands, programs and queries, run page by page in a folder that holds the demo.

A `text` block shows what they print, and is checked. A line `...` in it skips lines. A command with bad input ends with
the comment `# stops with status 2`. What no test can print, such as a server's log, is a `console` block.
"""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from support import ROOT, valuary
from support.commands import command, invoke
from valuary.cli.main import app
from valuary.flows import InputError, sql
from valuary.flows.sections.registry import SECTIONS
from valuary.transforms.features import FEATURES
from valuary.transforms.products import PRODUCT_TYPES

README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
CONTENTS = re.findall(r"^- \[.+?\]\((.+?\.md)\)", (ROOT / "docs" / "index.md").read_text(encoding="utf-8"), re.M)
TUTORIALS = [ROOT / "docs" / page for page in CONTENTS if page.startswith("tutorials/")]  # each continues the last
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def named(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return any(kind in ("sh", "python", "sql", "text") and not title for kind, title, _ in blocks(page))


def is_printed(shown, printed):
    """Whether these lines were printed in this order, with only blank lines or what a `...` skips between them."""
    wanted, found = ([line.rstrip() + "\n" for line in text.splitlines() if line.strip()] for text in (shown, printed))
    pattern = "".join(r"(?:.*\n)*?" if line.strip() == "..." else re.escape(line) for line in wanted)
    return re.search(f"^{pattern}", "".join(found), re.M) is not None


@pytest.mark.parametrize(
    ("shown", "expected"),
    [("b 2\nc 3", True), ("a 1\n...\nc 3", True), ("a 1\nc 3", False), ("c 3\n...\na 1", False), ("b", False)],
)
def test_shown_output_must_be_whole_lines_in_their_order(shown, expected):
    assert is_printed(shown, "a 1\nb 2 \nc 3\n") == expected


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    return folder, valuary("demo", cwd=folder)


@pytest.fixture
def registries():
    """What an example adds to the lists of extensions is taken away again."""
    types, features, sections = dict(PRODUCT_TYPES), list(FEATURES), list(SECTIONS)
    yield
    PRODUCT_TYPES.clear()
    PRODUCT_TYPES.update(types)
    FEATURES[:], SECTIONS[:] = features, sections


@pytest.mark.slow
def test_the_demo_is_quiet_and_prints_what_the_readme_shows(demo):
    folder, done = demo
    assert done.stderr == ""
    [shown] = [body for kind, _, body in blocks(README) if kind == "text"]
    assert is_printed(shown, done.stdout), done.stdout
    assert len(done.stdout.splitlines()) < 24 and "--what-if" in done.stdout
    assert "Embedded value" in (folder / "valuary-demo" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_demo_s_year_is_fully_explained_and_gets_no_warning(demo):
    warehouse = demo[0] / "valuary-demo" / "valuary.duckdb"
    left = sql("SELECT embedded_value FROM ev_movement WHERE step = 'unexplained'", warehouse=warehouse).item()
    assert abs(left) < 0.01
    assert sql("FROM warnings", warehouse=warehouse).is_empty()


@pytest.mark.slow
def test_the_demo_overwrites_no_file_of_the_user_s(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert "study.toml" in str(CliRunner().invoke(app, ["demo", str(tmp_path)]).exception)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("study.toml", "mine")]


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if p not in (README, *TUTORIALS) and has_examples(p)], ids=named)
def test_a_page_s_examples_run_and_print_what_it_shows(page, demo, tmp_path, monkeypatch, registries):
    shutil.copytree(demo[0], tmp_path, dirs_exist_ok=True)
    follow(page, tmp_path, monkeypatch)


@pytest.mark.slow
def test_the_tutorial_goes_from_an_empty_folder_to_an_approved_report_with_nothing_unexplained(tmp_path, monkeypatch):
    printed = "".join(follow(page, tmp_path, monkeypatch) for page in TUTORIALS)
    assert "Warning" not in printed and sql("FROM warnings").is_empty()
    statuses = sql("SELECT status FROM runs ORDER BY run_id")["status"].to_list()
    assert statuses == ["draft", "draft", "approved", "what_if", "what_if"]
    left = sql("SELECT embedded_value FROM ev_movement WHERE step IN ('unexplained', 'data_changes')")
    assert left["embedded_value"].to_list() == pytest.approx([0] * 8, abs=1e-6)
    report = (tmp_path / "february.html").read_text(encoding="utf-8")
    assert "Chief actuary" in report and "not checked against the accounts" in report


def follow(page, tmp_path, monkeypatch):
    """Do what a page says, check the output that it shows, and return all that was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VALUARY_WAREHOUSE", raising=False)
    names, printed, latest, wrong = {"__name__": "__main__"}, "", "", []
    for kind, title, body in blocks(page):
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif kind in ("sh", "python", "sql"):
            latest = output_of(kind, body, names)
            printed += latest
        elif kind == "text" and not is_printed(body, printed):
            wrong.append(f"The page shows:\n{body}\nThe last example before it printed:\n{latest}")
    if wrong:
        pytest.fail("\n".join(wrong), pytrace=False)
    return printed


def output_of(kind, body, names):
    if kind == "sh":
        return "".join(run_commands(body))
    if kind == "python":
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(body, names)
        return output.getvalue()
    warehouse = "valuary.duckdb" if Path("valuary.duckdb").exists() else "valuary-demo/valuary.duckdb"
    table = command("sql", "--warehouse", warehouse, "--", body)
    assert len(table.strip().splitlines()) > 1, f"no rows: {body}"
    return table


def run_commands(script):
    """In this process, since starting the command for each line would take minutes."""
    with contextlib.ExitStack() as folders:
        for line in script.replace("\\\n", "").splitlines():
            match shlex.split(line, comments=True):
                case ["cd", folder]:
                    folders.enter_context(contextlib.chdir(folder))
                case ["valuary", *arguments] if line.endswith("status 2"):
                    done = CliRunner().invoke(app, arguments)
                    assert isinstance(done.exception, InputError), done.output
                    yield f"{done.output}{done.exception}\n"
                case ["valuary", *arguments]:
                    yield invoke(*arguments).output
                case other:
                    assert other == [], "only cd and valuary can be run"


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_a_page_s_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#\s]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_front_page_lists_every_page():
    assert sorted(ROOT / "docs" / page for page in [*CONTENTS, "index.md"]) == PAGES[1:]
