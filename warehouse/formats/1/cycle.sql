CREATE TABLE _store.sales (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    year INTEGER NOT NULL,
    policies DOUBLE,
    pv_premiums DOUBLE,
    npv DOUBLE,
    cost_of_capital DOUBLE
);

CREATE TABLE _store.new_business (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    months INTEGER NOT NULL,
    policies DOUBLE,
    pv_premiums DOUBLE,
    npv DOUBLE,
    cost_of_capital DOUBLE
);

CREATE TABLE _store.sensitivities (
    run_id BIGINT NOT NULL,
    shock VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    product VARCHAR NOT NULL,
    value_in_force DOUBLE,
    value_in_force_change DOUBLE,
    new_business DOUBLE,
    new_business_change DOUBLE,
    goodwill DOUBLE,
    goodwill_change DOUBLE
);

CREATE TABLE _store.periods (
    run_id BIGINT NOT NULL,
    opening_run_id BIGINT,
    opening_date DATE NOT NULL,
    months INTEGER NOT NULL,
    earned DOUBLE,
    expenses DOUBLE,
    expense_ratio DOUBLE,
    profit DOUBLE,
    dividends DOUBLE,
    capital_raised DOUBLE
);

-- A row without a policy holds what belongs to none, such as the gap to the accounts' own profit.
CREATE TABLE _store.surplus (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR,
    product VARCHAR,
    expected DOUBLE,
    interest DOUBLE,
    expenses DOUBLE,
    mortality DOUBLE,
    surrenders DOUBLE,
    new_business DOUBLE,
    data_changes DOUBLE,
    basis_change DOUBLE,
    unexplained DOUBLE,
    actual DOUBLE
);

CREATE TABLE _store.surplus_by_product (
    run_id BIGINT NOT NULL,
    product VARCHAR,
    position INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    amount DOUBLE
);

CREATE TABLE _store.revenue_accounts (
    run_id BIGINT NOT NULL,
    product VARCHAR,
    position INTEGER NOT NULL,
    line VARCHAR NOT NULL,
    expected DOUBLE,
    new_business DOUBLE,
    actual DOUBLE
);

CREATE TABLE _store.reconciliation (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    opening DOUBLE,
    new DOUBLE,
    deaths DOUBLE,
    surrenders DOUBLE,
    maturities DOUBLE,
    difference DOUBLE,
    closing DOUBLE
);

CREATE TABLE _store.reconciliation_breaks (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR NOT NULL,
    product VARCHAR,
    reason VARCHAR NOT NULL,
    expected_count DOUBLE,
    closing_count DOUBLE,
    data_changes DOUBLE
);

CREATE TABLE _store.ev_movement (
    run_id BIGINT NOT NULL,
    product VARCHAR,
    position INTEGER NOT NULL,
    step VARCHAR NOT NULL,
    net_worth DOUBLE,
    value_in_force DOUBLE
);

-- A row without a product is the whole book's: intervals do not add up.
CREATE TABLE _store.experience (
    run_id BIGINT NOT NULL,
    product VARCHAR,
    decrement VARCHAR NOT NULL,
    exposure DOUBLE,
    actual DOUBLE,
    expected DOUBLE,
    ratio DOUBLE,
    lower DOUBLE,
    upper DOUBLE,
    credibility DOUBLE,
    factor DOUBLE,
    actual_amount DOUBLE,
    expected_amount DOUBLE,
    amount_ratio DOUBLE
);

CREATE TABLE _store.exposures (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR NOT NULL,
    product VARCHAR NOT NULL,
    policy_year INTEGER,
    exposure DOUBLE,
    deaths DOUBLE,
    expected_deaths DOUBLE,
    lapses DOUBLE,
    expected_lapses DOUBLE,
    sex VARCHAR,
    entry_age INTEGER,
    term_years INTEGER,
    sum_assured DOUBLE,
    annual_premium DOUBLE,
    premium_frequency INTEGER,
    mortality_loading DOUBLE,
    attributes MAP(VARCHAR, VARCHAR)
);
