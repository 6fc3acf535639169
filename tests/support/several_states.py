"""A small study on two lives and with illness. Its rates are the same at every age, so it can be checked by hand."""

Q, INCEPTION, RECOVERY, INTEREST = {"M": 0.02, "F": 0.01}, 0.05, 0.3, 0.04
POLICIES = """\
policy_id,product,sex,entry_age,second_entry_age,second_sex,term_years,duration_months,sum_assured,annual_premium,current_state
J1,joint,M,40,38,F,10,24,100000,3300,
L1,estate,M,60,58,F,10,24,100000,400,both
L2,estate,M,60,58,F,10,36,100000,400,second
I1,income,M,35,,,10,48,12000,1500,healthy
I2,income,F,35,,,10,48,12000,1500,sick
C1,dread,F,45,,,10,12,50000,2900,
"""
STUDY = f"""
[valuation]
date = 2026-12-31
step = "year"
basis = "expected"
risk_discount = {INTEREST}

[portfolio]
file = "policies.csv"

[tables]
male = {{ file = "life.csv", sex = "M", kind = "mortality" }}
female = {{ file = "life.csv", sex = "F", kind = "mortality" }}

[products]
joint = {{ type = "term", lives = "first_death" }}
estate = {{ type = "term", lives = "last_survivor", reserve = {{ method = "net_premium", basis = "expected" }} }}
income = {{ type = "income_protection", reserve = {{ method = "net_premium", basis = "expected" }} }}
dread = {{ type = "critical_illness" }}

[bases.expected]
mortality = {{ M = "male", F = "female" }}
interest = {INTEREST}
inception = {INCEPTION}
recovery = {RECOVERY}
"""


def write_study(folder, policies=POLICIES):
    rates = "".join(f"{age},{Q['M']},{Q['F']}\n" for age in range(100))
    (folder / "life.csv").write_text(f"age,male,female\n{rates}100,1,1\n")
    (folder / "policies.csv").write_text(policies)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"
