"""The with-profits studies and extracts that are refused, or that get a warning."""

import polars as pl
import pytest

from support.books import PLAIN, write_study
from support.with_profits import PRODUCT, bonus_model, bonus_policies
from valuary import flows
from valuary.flows.study.loader import load_study
from valuary.schemas.faults import InputError
from valuary.transforms.features import features_of
from valuary.transforms.valuation import present_values

HEADER = "policy_id,product,entry_age,term_years,duration_months,sum_assured,annual_premium,attached_bonus\n"
SETTINGS = {
    "products.fund": PRODUCT,
    "bases.statutory": {"mortality": "life", "interest": 0.03},
    "bases.expected.bonus": 0.02,
}


def check(folder, rows="A,fund,40,10,24,100000,12000,4000\n", settings=None, header=HEADER):
    return flows.check(write_study(folder, header + rows, PLAIN), settings=SETTINGS | (settings or {}))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("products.fund.type", "term", 'is for a "whole_life" or an "endowment"'),
        ("products.fund.type", "unit_linked", 'this is "unit_linked"'),
        ("products.fund.bonus", "terminal", "'simple' or 'compound'"),
        ("products.fund.reserve", {"method": "zeroised"}, "for a product with bonus"),
        ("products.fund.reserve", {"method": "none"}, "for a product with bonus"),
        ("products.fund.surrender", {"rule": "zillmerised", "basis": "statutory"}, "for a product with bonus"),
        ("products.fund.shareholders", 10, "write 10% as 0.1"),
        ("products.fund.shareholders", 1, "must be below 1"),
        ("products.plan.shareholders", 0, "it needs bonus"),
        ("bases.expected.bonus", [0.01, 2], "write 2% as 0.02"),
        ("bases.expected.bonus", 1, "write 1% as 0.01"),
        ("bases.expected.terminal_bonus", 20, "write 20% as 0.2"),
    ],
)
def test_a_study_is_refused_by_its_key(tmp_path, key, value, words):
    with pytest.raises(InputError) as error:
        check(tmp_path, settings={key: value})
    assert words in " ".join(str(error.value).split())


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,plan,40,10,24,100000,500,4000", "only to a product with bonus"),
        ("A,fund,40,10,24,100000,500,-1", "between 0"),
    ],
)
def test_a_wrong_attached_bonus_makes_its_row_invalid(tmp_path, row, words):
    with pytest.raises(InputError) as error:
        check(tmp_path, row)
    assert words in error.value.faults.filter(field="attached_bonus")["reason"].item()


@pytest.mark.parametrize(
    ("months", "bonus", "words"), [(0, 500, "not yet in force"), (24, 0.04, "like a rate"), (24, 9e6, "over 20 times")]
)
def test_an_unlikely_attached_bonus_gets_a_warning(tmp_path, months, bonus, words):
    assert words in " ".join(check(tmp_path, f"A,fund,40,10,{months},100000,12000,{bonus}").notes)


def test_a_first_study_gives_bonuses_to_the_products_that_seem_to_have_them(tmp_path):
    rows = ["A,K1,40,10,24,9000,900,400", "B,WP life,40,,6,9000,200,0", "C,Non-par savings,40,10,24,9000,900,"]
    (extract := tmp_path / "extract.csv").write_text(HEADER.replace("attached", "vested") + "\n".join(rows))
    study = flows.init(extract, output=tmp_path / "study.toml").file
    kinds = {name: (own.type, hasattr(own, "bonus")) for name, own in load_study(study).products.items()}
    assert kinds == {
        "K1": ("endowment", True),
        "WP life": ("whole_life", True),
        "Non-par savings": ("endowment", False),
    }
    assert "products.K1.bonus" in " ".join(flows.check(study).notes)


def test_the_column_is_found_under_another_usual_name(tmp_path):
    with pytest.raises(InputError, match="between 0"):
        check(tmp_path, "A,fund,40,10,24,100000,500,-1", header=HEADER.replace("attached_bonus", "Accrued Bonus"))


@pytest.mark.parametrize(
    ("product", "basis", "policy", "words"),
    [
        ({"shareholders": 0.1}, {"bonus": 0.01}, {}, None),
        ({}, {"bonus": 0.01}, {"attached_bonus": 0.0}, "in the column attached_bonus"),
        ({}, {}, {}, "earns no more bonuses"),
        ({"shareholders": 0.9}, {"bonus": 0.0}, {}, "write 0.1"),
        ({"shareholders": 0.1}, {"bonus": 0.1}, {}, "its pv_retained is -"),
    ],
)
def test_the_run_warns_of_a_product(product, basis, policy, words):
    model, book = bonus_model(product, basis), bonus_policies({"duration_months": 24, "attached_bonus": 900.0} | policy)
    results = pl.LazyFrame(present_values(model, book).hstack(book["duration_months", "attached_bonus"]))
    notes = [note for feature in features_of(model.study) for note in feature.notes(model.study, results)]
    assert [words in note for note in notes] == ([True] if words else [])
