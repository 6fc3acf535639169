CREATE TABLE _store.ifrs17_runs (
    run_id BIGINT NOT NULL,
    opening_date DATE
);

CREATE TABLE _store.ifrs17_groups (
    run_id BIGINT NOT NULL,
    group_id VARCHAR NOT NULL,
    present_value DOUBLE,
    risk_adjustment DOUBLE,
    service_value DOUBLE,
    csm DOUBLE,
    loss_component DOUBLE,
    acquisition DOUBLE,
    revenue DOUBLE,
    service_expenses DOUBLE,
    finance_expenses DOUBLE
);

CREATE TABLE _store.ifrs17_policies (
    run_id BIGINT NOT NULL,
    policy_id VARCHAR NOT NULL,
    product VARCHAR NOT NULL,
    group_id VARCHAR NOT NULL,
    present_value DOUBLE,
    risk_adjustment DOUBLE
);

CREATE TABLE _store.ifrs17_components (
    run_id BIGINT NOT NULL,
    group_id VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    present_value DOUBLE,
    risk_adjustment DOUBLE,
    csm DOUBLE
);

CREATE TABLE _store.ifrs17_coverage (
    run_id BIGINT NOT NULL,
    group_id VARCHAR NOT NULL,
    position INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    remaining_coverage DOUBLE,
    loss_component DOUBLE,
    incurred_claims DOUBLE
);

CREATE TABLE _store.ifrs17_curves (
    run_id BIGINT NOT NULL,
    group_id VARCHAR NOT NULL,
    locked_on DATE NOT NULL,
    interpolation VARCHAR NOT NULL,
    maturity DOUBLE,
    spot DOUBLE
);

CREATE TABLE _store.ifrs17_run_off (
    run_id BIGINT NOT NULL,
    year INTEGER NOT NULL,
    present_value DOUBLE,
    risk_adjustment DOUBLE,
    csm DOUBLE,
    csm_release DOUBLE
);

CREATE TABLE _store.ifrs17_left_out (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    policies DOUBLE,
    reserve DOUBLE
);
