CREATE TABLE _store.policies_by_state (
    run_id BIGINT NOT NULL,
    product VARCHAR NOT NULL,
    in_force BOOLEAN NOT NULL,
    period INTEGER NOT NULL,
    state VARCHAR NOT NULL,
    policies DOUBLE,
    reserve DOUBLE
);
