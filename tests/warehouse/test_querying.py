import pytest

from books import STUDIES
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
    ],
)
def test_a_query_writes_nothing(warehouse, tmp_path, statement):
    with pytest.raises(InputError, match="read-only"):
        sql(statement.replace("FILE", str(tmp_path / "out.csv")), warehouse=warehouse)
    assert not list(tmp_path.iterdir())
    assert sql("FROM runs", warehouse=warehouse).height == 1
