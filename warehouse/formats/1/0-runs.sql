CREATE SCHEMA _store;

CREATE TABLE _store.format (version INTEGER NOT NULL, views VARCHAR, last_run_id BIGINT NOT NULL);
INSERT INTO _store.format VALUES (0, NULL, 0);

CREATE TABLE _store.runs (
    run_id BIGINT NOT NULL,
    study VARCHAR NOT NULL,
    valuation_date DATE NOT NULL,
    steps_per_year INTEGER NOT NULL,
    valued_at TIMESTAMP NOT NULL,
    published_at TIMESTAMP NOT NULL,
    stored_at TIMESTAMP NOT NULL,
    version VARCHAR NOT NULL,
    code_hash VARCHAR NOT NULL,
    fingerprint VARCHAR NOT NULL,
    study_file VARCHAR NOT NULL,
    resolved_study JSON NOT NULL,
    input_hashes JSON NOT NULL,
    rows_read BIGINT NOT NULL,
    rows_valued BIGINT NOT NULL,
    rows_rejected BIGINT NOT NULL,
    sum_assured_read DOUBLE NOT NULL,
    sum_assured_rejected DOUBLE NOT NULL,
    notes VARCHAR[] NOT NULL,
    seconds_ingest DOUBLE,
    seconds_validate DOUBLE,
    seconds_project DOUBLE,
    seconds_publish DOUBLE
);

-- Validated inputs as Parquet, each kept once however many runs use it. Without the key's index, reading one
-- would read them all.
CREATE TABLE _store.inputs (content_hash VARCHAR PRIMARY KEY, parquet BLOB NOT NULL);
CREATE TABLE _store.run_inputs (
    run_id BIGINT NOT NULL,
    name VARCHAR NOT NULL,
    part INTEGER NOT NULL,
    content_hash VARCHAR NOT NULL
);

CREATE TABLE _store.rejects (
    run_id BIGINT NOT NULL,
    file VARCHAR,
    "row" BIGINT,
    policy_id VARCHAR,
    field VARCHAR,
    value VARCHAR,
    reason VARCHAR,
    sum_assured DOUBLE,
    record JSON
);

CREATE TABLE _store.controls (
    run_id BIGINT NOT NULL,
    control VARCHAR NOT NULL,
    description VARCHAR NOT NULL,
    expected DOUBLE,
    actual DOUBLE,
    share DOUBLE,
    max_share DOUBLE,
    passed BOOLEAN NOT NULL
);
