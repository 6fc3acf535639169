CREATE TABLE _store.fund_premiums (
    run_id BIGINT NOT NULL,
    variant VARCHAR,
    members BIGINT,
    horizon BIGINT,
    confidence DOUBLE,
    pv_mean DOUBLE,
    pv_variance DOUBLE,
    duration_mean DOUBLE,
    duration_variance DOUBLE,
    early_closure_probability DOUBLE,
    premium_annuity DOUBLE,
    annuity_certain DOUBLE,
    premium_exact DOUBLE,
    premium_large_group DOUBLE,
    largest_overdraft DOUBLE,
    premium_terminal_normal DOUBLE,
    premium_no_borrowing_normal DOUBLE,
    no_borrowing_binding_year BIGINT,
    premium_no_borrowing_upper DOUBLE,
    effective_deaths DOUBLE,
    normal_is_poor BOOLEAN,
    premium_terminal_exact DOUBLE,
    premium_no_borrowing_exact DOUBLE,
    simulations BIGINT,
    seed BIGINT,
    premium_terminal_simulated DOUBLE,
    premium_terminal_error DOUBLE,
    premium_no_borrowing_simulated DOUBLE,
    premium_no_borrowing_error DOUBLE,
    terminal_normal_cover DOUBLE,
    no_borrowing_normal_cover DOUBLE,
    overdraft_probability DOUBLE,
    pv_mean_simulated DOUBLE,
    pv_mean_error DOUBLE
);

CREATE TABLE _store.fund_years (
    run_id BIGINT NOT NULL,
    variant VARCHAR,
    year BIGINT,
    liability_mean DOUBLE,
    liability_variance DOUBLE,
    liability_quantile DOUBLE,
    quantile_method VARCHAR,
    liability_quantile_normal DOUBLE,
    effective_deaths DOUBLE,
    open_probability DOUBLE,
    expected_premium DOUBLE,
    expected_balance DOUBLE
);

CREATE TABLE _store.fund_covariances (
    run_id BIGINT NOT NULL,
    variant VARCHAR,
    year BIGINT,
    other_year BIGINT,
    covariance DOUBLE
);

CREATE TABLE _store.fund_durations (
    run_id BIGINT NOT NULL,
    variant VARCHAR,
    duration BIGINT,
    duration_pmf DOUBLE,
    duration_cdf DOUBLE,
    duration_log10_cdf DOUBLE
);

CREATE TABLE _store.fund_members (
    run_id BIGINT NOT NULL,
    file VARCHAR,
    "row" BIGINT,
    member_id VARCHAR,
    age BIGINT,
    retirement_age BIGINT,
    mortality VARCHAR,
    count BIGINT,
    salary DOUBLE,
    promised_pension DOUBLE,
    own_pension DOUBLE,
    deficit DOUBLE,
    in_fund BOOLEAN
);

CREATE TABLE _store.fund_warnings (
    run_id BIGINT NOT NULL,
    variant VARCHAR,
    topic VARCHAR,
    message VARCHAR
);

CREATE TABLE _store.solidarity_contributions (
    run_id BIGINT NOT NULL,
    replaced_groups BIGINT,
    replacement_year BIGINT,
    entrants BIGINT,
    contribution DOUBLE,
    reduction DOUBLE,
    youngest_weight DOUBLE
);

CREATE TABLE _store.solidarity_groups (
    run_id BIGINT NOT NULL,
    age BIGINT,
    retirement_age BIGINT,
    mortality VARCHAR,
    count BIGINT,
    single_premium DOUBLE,
    subsidy_paid DOUBLE,
    total_subsidy_paid DOUBLE,
    replaced_at_step BIGINT,
    replacement_weight DOUBLE,
    entrant_premium DOUBLE
);
