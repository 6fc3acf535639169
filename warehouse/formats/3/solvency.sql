CREATE TABLE _store.solvency (
    run_id BIGINT NOT NULL,
    best_estimate DOUBLE,
    risk_margin DOUBLE,
    mortality DOUBLE,
    longevity DOUBLE,
    expense DOUBLE,
    lapse_up DOUBLE,
    lapse_down DOUBLE,
    lapse_mass DOUBLE,
    catastrophe DOUBLE,
    lapse DOUBLE,
    life DOUBLE,
    interest_up DOUBLE,
    interest_down DOUBLE,
    basic_scr DOUBLE,
    alpha DOUBLE
);

CREATE TABLE _store.solvency_by_line (
    run_id BIGINT NOT NULL,
    line VARCHAR NOT NULL,
    reserve DOUBLE,
    at_earned_rate DOUBLE,
    benefits DOUBLE,
    premiums DOUBLE,
    surrender_value DOUBLE,
    best_estimate DOUBLE,
    risk_margin DOUBLE
);

CREATE TABLE _store.solvency_by_policy (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR NOT NULL,
    product VARCHAR NOT NULL,
    best_estimate DOUBLE,
    mortality DOUBLE,
    longevity DOUBLE,
    expense DOUBLE,
    lapse_up DOUBLE,
    lapse_down DOUBLE,
    lapse_mass DOUBLE,
    catastrophe DOUBLE,
    interest_up DOUBLE,
    interest_down DOUBLE
);

CREATE TABLE _store.solvency_run_off (
    run_id BIGINT NOT NULL,
    year INTEGER NOT NULL,
    best_estimate DOUBLE,
    mortality DOUBLE,
    longevity DOUBLE,
    expense DOUBLE,
    lapse_up DOUBLE,
    lapse_down DOUBLE,
    lapse_mass DOUBLE,
    catastrophe DOUBLE,
    lapse DOUBLE,
    life DOUBLE,
    cost DOUBLE
);

CREATE TABLE _store.solvency_curves (
    run_id BIGINT NOT NULL,
    year INTEGER NOT NULL,
    spot DOUBLE,
    up DOUBLE,
    down DOUBLE
);
