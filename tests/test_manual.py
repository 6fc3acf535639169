"""The manual's commands, programs and queries, run page by page in a folder that holds the demo."""

import contextlib
import re
import shlex
import shutil

import pytest
from typer.testing import CliRunner

from support import ROOT, valuary
from valuary.cli.main import app
from valuary.flows import sql
from valuary.flows.sections.registry import SECTIONS
from valuary.transforms.features import FEATURES
from valuary.transforms.products import PRODUCT_TYPES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [ROOT / "docs" / "tutorials" / name for name in ("first-valuation.md", "first-month-end.md")]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.M | re.S)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def named(page):
    return str(page.relative_to(ROOT))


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
    [shown] = [body for kind, _, body in blocks(ROOT / "README.md") if kind == "text"]
    assert [line for line in shown.splitlines() if line != "..." and line not in done.stdout.splitlines()] == []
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
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p not in TUTORIALS and {b[0] for b in blocks(p)} & {"sh", "python", "sql"}], ids=named
)
def test_a_page_s_examples_run(page, demo, tmp_path, monkeypatch, registries):
    shutil.copytree(demo[0], tmp_path, dirs_exist_ok=True)
    follow(page, tmp_path, monkeypatch)


@pytest.mark.slow
def test_the_tutorial_goes_from_an_empty_folder_to_an_approved_report_with_nothing_unexplained(tmp_path, monkeypatch):
    printed = "".join(follow(page, tmp_path, monkeypatch) for page in TUTORIALS)
    shown = [body for page in TUTORIALS for kind, _, body in blocks(page) if kind == "text"]
    assert [body for body in shown if body not in printed] == []
    assert "Warning" not in printed and sql("FROM warnings").is_empty()
    statuses = sql("SELECT status FROM runs ORDER BY run_id")["status"].to_list()
    assert statuses == ["draft", "draft", "approved", "what_if", "what_if"]
    left = sql("SELECT embedded_value FROM ev_movement WHERE step IN ('unexplained', 'data_changes')")
    assert left["embedded_value"].to_list() == pytest.approx([0] * 8, abs=1e-6)
    report = (tmp_path / "february.html").read_text(encoding="utf-8")
    assert "Chief actuary" in report and "not checked against the accounts" in report


def follow(page, tmp_path, monkeypatch):
    """Do what a page says, and return what its commands print."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("VALUARY_WAREHOUSE", raising=False)
    names, printed = {"__name__": "__main__"}, []
    for kind, title, body in blocks(page):
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif kind == "python":
            exec(body, names)
        elif kind == "sql":
            own = tmp_path / "valuary.duckdb"
            assert sql(body, warehouse=own if own.exists() else "valuary-demo/valuary.duckdb").height, body
        elif kind == "sh":
            printed += run_commands(body)
    return "".join(printed)


def run_commands(script):
    """In this process, since starting the command for each line would take minutes."""
    with contextlib.ExitStack() as folders:
        for line in script.replace("\\\n", "").splitlines():
            match shlex.split(line, comments=True):
                case ["cd", folder]:
                    folders.enter_context(contextlib.chdir(folder))
                case ["valuary", *arguments]:
                    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
                    assert done.exit_code == 0, done.output
                    yield done.output
                case other:
                    assert other == [], "only cd and valuary can be run"


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_a_page_s_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#\s]+)", BLOCK.sub("", page.read_text(encoding="utf-8")))
    assert [target for target in targets if not (page.parent / target).exists()] == []
