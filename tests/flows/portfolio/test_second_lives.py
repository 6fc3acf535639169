"""Extracts with a second life or a state: reading them, starting a study from them, and compressing them."""

import tomllib

import numpy as np
import pytest

from support.several_states import POLICIES, write_study
from valuary import flows
from valuary.flows.reading import read_portfolio
from valuary.flows.study.loader import load_study
from valuary.flows.study.unused_keys import unused_keys
from valuary.schemas.notes import cautions_in


@pytest.mark.parametrize(
    ("headers", "cells", "codes"),
    [
        ("sex,second_sex,second_birth_date", "Male,weiblich,31.01.1980", {}),
        ("SEX,SEX2,DOB2", "1,2,1980-01-31", {"sex": {"1": "M", "2": "F"}}),
        ("Sexo,Spouse gender,Spouse date of birth", "H,M,31/01/1980", {"sex": {"H": "M", "M": "F"}}),
        ("sex,Life 2 sex,Life 2 DOB", "1,1,19800131", {"sex": {"1": "M"}, "second_sex": {"1": "F"}}),
    ],
)
def test_a_second_life_is_read_as_the_first_is(tmp_path, headers, cells, codes):
    study = load_study(write_study(tmp_path, f"policy_id,{headers}\nA,{cells}\n"), settings={"portfolio.codes": codes})
    (part,) = read_portfolio(study.portfolio, study)
    sex, second_sex, born = part.frame.select("sex", "second_sex", "second_birth_date").row(0)
    assert (sex, second_sex, str(born)) == ("M", "F", "1980-01-31")


def test_init_writes_a_study_that_values_second_lives_and_illness(tmp_path):
    (tmp_path / "book.csv").write_text(
        "Policy,Plan,Issue age 1,Issue age 2,Smoker,Smoker 2,Term,duration_months,SA,Annual prem,WOP,Health state\n"
        "1,Mortgage,40,38,N,S,20,12,100000,500,N,\n2,Pension,65,62,N,N,,12,9000,0,N,\n"
        "3,Income protection,35,,N,,25,12,20000,600,N,sick\n4,Savings,35,,N,,25,12,20000,700,Y,\n"
        "5,Term with CI,35,33,N,N,25,12,20000,300,N,\n6,Critical illness,35,,N,,25,12,20000,200,N,\n"
        "7,Term,35,,N,,25,12,20000,90,Y,\n8,Term,35,,N,,25,12,20000,90,N,\n"
    )
    made = flows.init(tmp_path / "book.csv", output=tmp_path / "study.toml")
    study = tomllib.loads(made.file.read_text())
    assert study["portfolio"]["columns"]["second_smoker"] == "Smoker 2"
    assert {name: " ".join(map(str, keys.values())) for name, keys in study["products"].items()} == {
        "Mortgage": "credit_life first_death 0.05",
        "Pension": "annuity last_survivor",
        "Income protection": "income_protection",
        "Savings": "endowment waiver",
        "Term with CI": "term accelerated first_death",
        "Critical illness": "critical_illness",
        "Term": "term",
    }
    assert any('only some policies of "Term"' in note for note in made.notes)
    (unused,) = [own for own in flows.run(made.file).view("warnings")["message"] if "was not used" in own]
    assert "row 8 (wop Y)" in unused and 'illness = "waiver"' in unused


def test_a_state_or_a_second_life_s_key_under_another_name_gets_a_warning(tmp_path):
    lines = POLICIES.replace("current_state", "state").splitlines()
    study = write_study(tmp_path, "\n".join([f"{lines[0]},smoker,smoker_2", *(f"{row},N,S" for row in lines[1:])]))
    factors = {"by": "smoker", "values": {"N": 1, "S": 2}}
    warnings = " ".join(
        flows.run(study, settings={"bases.expected.mortality_factor": factors}).view("warnings")["message"]
    )
    assert '"state" suggests that the life is sick' in warnings
    assert "Name it as second_smoker" in warnings


def test_keys_of_illness_that_nothing_reads_get_a_warning(tmp_path):
    settings = {
        "bases.expected.products.dread.recovery": 0.1,
        "bases.prudent": {"mortality": "male", "interest": 0.02, "inception": 0.06, "recovery_factor": 0.9},
        "products.income.reserve.basis": "prudent",
    }
    assert cautions_in(unused_keys(load_study(write_study(tmp_path), settings=settings))) == [
        "bases.expected.products.dread.recovery has no effect, because no product uses it.",
        "bases.prudent.recovery_factor has no effect, because the basis has no recovery.",
    ]


def test_model_points_keep_the_book_s_states_and_second_lives(tmp_path):
    random, rows = np.random.default_rng(1), [POLICIES.splitlines()[0]]
    for number in range(300):
        own = random.choice(["estate,1,40,38,2", "estate,1,40,,", "income,2,35,,"])
        states = {"estate,1,40,38,2": ["both", "first", "second"], "income,2,35,,": ["healthy"] * 9 + ["sick"]}
        size, months = random.integers(1, 99) * 1000, random.integers(1, 15) * 12
        rows.append(f"{number},{own},20,{months},{size},{size / 50},{random.choice(states.get(own, ['']))}")
    study, settings = write_study(tmp_path, "\n".join(rows)), {"portfolio.codes.sex": {"1": "M", "2": "F"}}
    done = flows.compress(study, points=30, output=tmp_path / "points.csv", settings=settings)
    points = flows.run(study, portfolio=tmp_path / "points.csv", settings=settings)
    assert done.points.height <= 30
    found = points.view("policies_by_state").filter(period=1)
    for state in ("sick", "second"):
        assert found.filter(state=state)["policies"].sum() == pytest.approx(sum(state in row for row in rows[1:]))
    couples = done.points.drop_nulls("second_entry_age")["count"].sum()
    assert couples == pytest.approx(sum(",40,38," in row for row in rows))
