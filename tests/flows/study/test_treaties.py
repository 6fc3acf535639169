"""Treaties in a study: what is refused, what is doubted, and what is stored for each policy."""

import pytest

from support.books import write_study
from support.reinsured import ON_RISK_PREMIUMS, REINSURED
from valuary import flows
from valuary.flows import InputError

EXTRACT = """policy_id,entry_age,term_years,duration_months,sum_assured,annual_premium,count,\
band,second_entry_age,second_band
running,40,10,12,200000,900,3,High,45,low
matured,50,10,120,400000,900,1,low,,
new,60,10,0,80000,900,0,low,,
empty,40,10,12,0,0,1,low,,
"""
RATES = {"tables.own.file": "rates.csv"} | ON_RISK_PREMIUMS | {"treaties.main.rates": "own"}
ONLY_HIGH = {"by": "band", "values": {"high": 0.5}}
BY_BAND = {"treaties.main.retention": {"by": "band", "values": {"high": 150_000, "low": 40_000}}}
SLIPS = {"terms": "risk_premium", "rates": "life", "retention": 0.25, "rates_factor": 0.001}
REFUSED = [
    ({"products.plan.reinsurance": "mian"}, 'is not in [treaties]; did you mean "main"?'),
    ({"treaties.main.share": 50}, "write 50% as 0.5"),
    ({"treaties.main.commission": [60, 5]}, "write 60% as 0.6"),
    (ON_RISK_PREMIUMS | {"treaties.main.rates_factor": 90}, "write 90% as 0.9"),
    ({"treaties.main.share": [0.5, 0.4]}, "fixed for the policy's life"),
    ({"treaties.main.share": {"by": "count", "values": {"1": 0.5}}}, "cannot be keyed on count"),
    ({"treaties.main.rates": "life"}, 'has no meaning with terms = "original"'),
    ({"treaties.main.terms": "risk_premium"}, 'is required with terms = "risk_premium"'),
    (ON_RISK_PREMIUMS | {"treaties.main.rates": "lief"}, "is not in [tables]"),
    (ON_RISK_PREMIUMS | {"products.plan.type": "annuity"}, 'cannot be used for a product of type "annuity"'),
    (ON_RISK_PREMIUMS | {"products.plan.type": "income_protection"}, 'a product of type "income_protection"'),
    (ON_RISK_PREMIUMS | {"products.plan.lives": "last_survivor"}, 'a product with lives = "last_survivor"'),
    ({"products.plan.type": "unit_linked"}, "cannot be used for a unit-linked product"),
    ({"products.plan.bonus": "simple"}, "cannot be used for a product with bonus"),
    (RATES | {"tables.own.file": "lapses.csv", "tables.own.kind": "lapse"}, "is a lapse table, not a mortality table"),
    (RATES, 'outlives table "own", which stops at age 64'),
    ({"treaties.main.share": ONLY_HIGH}, "has no entry in treaties.main.share"),
    ({"treaties.main.share": {"by": "region", "values": {"north": 0.5}}}, "region"),
    (ON_RISK_PREMIUMS | {"treaties.main.rates_factor": ONLY_HIGH, "products.plan.lives": "first_death"}, "second_band"),
]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "rates.csv").write_text(
        "age,q\n" + "".join(f"{age},{1e-4 * 1.09 ** (age - 20)}\n" for age in range(20, 65))
    )
    (tmp_path / "lapses.csv").write_text("duration,lapse\n0,0.1\n1,0.05\n")
    return write_study(tmp_path, EXTRACT, REINSURED)


@pytest.mark.parametrize(("settings", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_treaty_that_cannot_be_valued_is_refused_with_its_reason(study, settings, words):
    with pytest.raises(InputError) as refusal:
        flows.check(study, settings=settings)
    assert words in " ".join(str(refusal.value).split())


def test_each_policy_has_its_share_whatever_its_count_or_duration(study, ready_warehouse):
    run = flows.run(study, settings=BY_BAND | {"treaties.main.share": 0.8, "treaties.spare.terms": "original"})
    shares = dict(run.view("policy_results")["policy_id", "ceded_share"].rows())
    assert shares == pytest.approx({"running": 0.2, "matured": 0.72, "new": 0.4, "empty": 0})
    assert run.view("warnings")["message"].str.contains("[treaties.spare] has no effect", literal=True).any()
    slip = flows.run(study, settings={"treaties.main": SLIPS})
    assert slip.view("warnings")["message"].str.contains("Check its rates_factor").any()
    assert slip.view("warnings")["message"].str.contains("write share = 0.75").any()
    changes = flows.diff(run.run_id, slip.run_id, warehouse=ready_warehouse)
    assert "reinsurance" in changes.results["view"] and "changed ceded_share" not in changes.extract["change"]


def test_model_points_keep_the_ceded_amounts_although_a_retention_is_not_linear(study):
    rows = (f"P{n},{30 + n % 29},20,{1 + n * 7 % 200},{10_000 * (1 + n % 37)},900,1,low,,\n" for n in range(200))
    (study.parent / "policies.csv").write_text(EXTRACT.splitlines(keepends=True)[0] + "".join(rows))
    errors = flows.compress(study, points=25, settings=BY_BAND | ON_RISK_PREMIUMS).errors.filter(shock="base")
    assert {"npv", "pv_recoveries", "pv_ceded_premiums"} <= {*errors["measure"]} and errors["error"].abs().max() < 1e-6


def test_a_first_study_suggests_a_treaty_where_the_extract_tells_of_one(tmp_path):
    (tmp_path / "extract.csv").write_text("policy_id,entry_age,sum_assured,Amount Ceded\nA,40,1000,500\n")
    text = flows.init(tmp_path / "extract.csv", output=tmp_path / "first.toml").file.read_text()
    assert "amount_ceded" in text and "# [treaties.main]" in text
