import signal
import threading

import pytest

from support import books
from support.books import STUDIES
from valuary import flows
from valuary.flows import InputError, run, sql


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return run(STUDIES / "endowment", warehouse=tmp_path_factory.mktemp("querying") / "one.duckdb").warehouse


def test_intervals_repeated_names_and_pivots_come_back(warehouse):
    assert sql("SELECT INTERVAL 2 DAY AS a, 1 AS a", warehouse=warehouse).to_dicts() == [{"a": "2 days", "a_1": 1}]
    pivot = "PIVOT policy_results ON product USING sum(count) GROUP BY run_id"
    assert sql(pivot, warehouse=warehouse).to_dicts() == [{"run_id": 1, "endowment": 1}]


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM _store.runs",
        "SELECT 1; DELETE FROM _store.runs",
        "COPY runs TO 'FILE'",
        "EXPLAIN ANALYZE COPY runs TO 'FILE'",
        "COPY (PIVOT runs ON study USING count(*)) TO 'FILE'",
        "EXPLAIN (ANALYZE, FORMAT json) /* a */ COPY runs TO 'FILE'",
        "WITH written AS (COPY runs TO 'FILE') FROM written",
        "FROM enable_logging(storage = 'file', storage_path = 'FILE')",
        "SELECT 'ż' FROM system.main.\"Enable_Profiling\" /* a */ (format = 'json', save_location = 'FILE')",
        "FROM query('FROM enable_logging(storage = ''file'', storage_path = ''FILE'')')",
        "FROM query('FROM enable' || '_logging(storage = ''file'', storage_path = ''FILE'')')",
    ],
)
def test_a_query_writes_nothing(warehouse, tmp_path, statement):
    with pytest.raises(InputError, match="read-only"):
        sql(statement.replace("FILE", str(tmp_path / "out.csv")), warehouse=warehouse)
    assert not list(tmp_path.iterdir())
    assert sql("FROM runs", warehouse=warehouse).height == 1


@pytest.mark.parametrize(
    "statement",
    [
        "PIVOT (SELECT 'set aside' AS state, 1 AS export) ON state USING sum(export)",
        "EXPLAIN SELECT 'copy' AS \"install\" -- attach",
        "WITH add_ons(copy) AS (SELECT 1) SELECT sum(copy), 'enable_logging()' FROM add_ons;",
        "FROM query('SELECT ''a''')",
    ],
)
def test_a_word_that_only_looks_like_a_command_is_allowed(warehouse, statement):
    assert sql(statement, warehouse=warehouse).height == 1


@pytest.mark.slow
def test_ctrl_c_stops_a_long_query(warehouse, request):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        sql("SELECT sum(hash(range)) FROM range(100_000_000_000)", warehouse=warehouse)
    assert sql("FROM runs", warehouse=warehouse).height == 1


def test_an_extracts_own_column_keeps_a_name_that_only_an_unused_feature_has(tmp_path, ready_warehouse):
    extract = "policy_id,entry_age,term_years,duration_months,sum_assured,annual_premium,attached_bonus,ceded_share\n"
    run = flows.run(books.write_study(tmp_path, extract + "A,40,10,12,1000,5,120,half\n"), warehouse=ready_warehouse)
    assert run.view("policy_results").select("attached_bonus", "ceded_share").row(0) == ("120", "half")
    assert run.view("with_profits_results").is_empty()


def test_views_that_are_renewed_in_part_equal_those_of_a_new_warehouse(tmp_path, ready_warehouse):
    extract = "policy_id,entry_age,term_years,duration_months,sum_assured,annual_premium,region\nA,40,10,12,1000,5,N\n"
    study, settings = books.write_study(tmp_path, extract), {"products.plan.illness": "waiver"}
    settings["bases.expected.inception"] = 0.01
    columns = """SELECT table_name, column_name, data_type, comment FROM duckdb_columns()
    WHERE schema_name = 'main' AND NOT internal AND column_name <> 'channel' ORDER BY table_name, column_index"""
    old, new = (
        flows.run(study, settings=settings, warehouse=own) for own in (ready_warehouse, tmp_path / "new.duckdb")
    )
    assert old.sql(columns).rows() == new.sql(columns).rows()
    assert {"region", "current_state"} <= {*old.view("latest_policy_results").columns}
