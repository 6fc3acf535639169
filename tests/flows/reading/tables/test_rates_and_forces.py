"""Tables of other rates by age, and of forces. Each expected rate is typed into the file, or is 1 - exp(-force)."""

from math import exp

import polars as pl
import pytest

from valuary.flows import table
from valuary.schemas.faults import InputError
from valuary.schemas.notes import cautions_in

RATES, FORCES = {"kind": "rates"}, {"kind": "rates", "unit": "force"}


def read(folder, text, keys):
    (file := folder / "table.csv").write_text(text)
    return table(file, settings=keys)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("age,rate\n31,0.4\n30,0.5\n32,0.3\n", {}),
        ("Age;Recovery (%)\n30;50\n31;40\n32;30\n", {}),
        ("Recoveries per 1,000\nage,rate\n30,500\n31,400\n32,300\n", {}),
        ("age,30,31,32\nmale,0.5,0.4,0.3\nfemale,0.1,0.1,0.1\n", {"sex": "M"}),
        ("age,qx,recovery\n30,0.001,0.5\n31,0.001,0.4\n32,0.001,0.3\n", {"column": "recovery"}),
    ],
)
def test_rates_by_age_need_not_look_like_mortality(tmp_path, text, keys):
    view = read(tmp_path, text, RATES | keys)
    assert view.rates.schema == {"age": pl.Int32, "rate": pl.Float64}
    assert view.rates.rows() == [(30, 0.5), (31, 0.4), (32, 0.3)]
    assert not cautions_in(view.notes)


@pytest.mark.parametrize(
    ("text", "kind", "forces"),
    [
        ("age,force\n30,2.5\n31,0\n", "rates", [2.5, 0]),
        ("age,force per 1000\n30,2.5\n31,3\n", "rates", [0.0025, 0.003]),
        ("age,qx,mu\n104,0.6,0.9\n105,0.7,1.2\n", None, [0.9, 1.2]),
        ("duration,force\n1,0.1\n2,0.05\n", "lapse", [0.1, 0.05]),
        ("age,force\n60,0.02\n61,-0.01\n", "improvement", [0.02, -0.01]),
    ],
)
def test_a_table_of_any_kind_may_hold_forces(tmp_path, text, kind, forces):
    view = read(tmp_path, text, {"unit": "force"} | ({"kind": kind} if kind else {}))
    assert view.rates[:, -1].to_list() == pytest.approx([1 - exp(-force) for force in forces], rel=1e-12)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("age,mu\n60,0.008\n61,0.009\n", {}, 'say unit = "force"'),
        ("age,intensity\n60,0.008\n61,0.009\n", RATES, 'say unit = "force"'),
        ("age,rate\n60,1.5\n61,0.9\n", RATES, 'say unit = "force"'),
        ("age,force\n60,-0.1\n61,0.9\n", FORCES, "must not be negative"),
        ("age,lx\n60,1000\n61,990\n", {"unit": "force"}, "holds survivors"),
        ("age,rate\n60,0.1\n61,0.1\n63,0.1\n", RATES, "62 is missing"),
        ("age,qx,inception\n60,0.01,0.1\n61,0.01,0.1\n", RATES, "column = one of"),
        ("duration,rate\n1,0.1\n2,0.1\n", RATES, "as a list in the basis"),
        ("age,0,1,ultimate\n60,0.1,0.1,0.1\n61,0.1,0.1,0.1\n", RATES, "by age and duration"),
        ("Diagnoses per 1,000\nage,rate\n30,0.6\n31,0.7\n", RATES, "the title says per mille"),
    ],
)
def test_doubtful_rates_and_forces_are_refused(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, keys)


@pytest.mark.parametrize("header", ["intensity", "μ", "hazard"])
def test_what_may_be_forces_of_mortality_is_read_with_a_warning(tmp_path, header):
    view = read(tmp_path, f"age,{header}\n60,0.008\n61,0.009\n", {})
    assert view.rates["q"].to_list() == [0.008, 0.009]
    assert 'unit = "force"' in cautions_in(view.notes)[0]
