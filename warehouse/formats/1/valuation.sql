-- The names of the extracts' own columns, which are the keys of policy_results.attributes.
CREATE TABLE _store.attributes (name VARCHAR NOT NULL);

CREATE TABLE _store.policy_results (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR NOT NULL,
    product VARCHAR NOT NULL,
    count DOUBLE,
    in_force BOOLEAN,
    reserve DOUBLE,
    required_capital DOUBLE,
    pv_premiums DOUBLE,
    pv_claims DOUBLE,
    pv_survival DOUBLE,
    pv_surrenders DOUBLE,
    pv_expenses DOUBLE,
    pv_commission DOUBLE,
    npv DOUBLE,
    cost_of_capital DOUBLE,
    margin DOUBLE,
    irr DOUBLE,
    irr_status VARCHAR,
    strain DOUBLE,
    payback_year INTEGER,
    first_year INTEGER,
    signature DOUBLE[],
    sex VARCHAR,
    entry_age INTEGER,
    duration_months INTEGER,
    term_years INTEGER,
    premium_term_years INTEGER,
    sum_assured DOUBLE,
    annual_premium DOUBLE,
    premium_frequency INTEGER,
    mortality_loading DOUBLE,
    deferred_years INTEGER,
    attributes MAP(VARCHAR, VARCHAR)
);

CREATE TABLE _store.cash_flows (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    in_force BOOLEAN NOT NULL,
    period INTEGER NOT NULL,
    policies DOUBLE,
    deaths DOUBLE,
    lapses DOUBLE,
    premiums DOUBLE,
    investment_income DOUBLE,
    expenses DOUBLE,
    commission DOUBLE,
    death_claims DOUBLE,
    survival_benefits DOUBLE,
    surrenders DOUBLE,
    opening_reserve DOUBLE,
    closing_reserve DOUBLE,
    tax DOUBLE,
    profit DOUBLE,
    required_capital DOUBLE,
    interest_on_capital DOUBLE,
    discount_factor DOUBLE
);

CREATE TABLE _store.embedded_value (
    run_id BIGINT NOT NULL,
    net_worth DOUBLE,
    required_capital DOUBLE,
    pvfp DOUBLE,
    cost_of_capital DOUBLE,
    value_in_force DOUBLE,
    embedded_value DOUBLE,
    goodwill DOUBLE,
    appraisal_value DOUBLE
);
