-- What really happened, and what each settlement rests on. Earlier settlements are simulations.

CREATE TABLE actual_rows (
    raw_file_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    day DATE NOT NULL,
    unit VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    start_utc TIMESTAMPTZ NOT NULL,
    mw DOUBLE NOT NULL
);
COMMENT ON TABLE actual_rows IS 'Every revision of each matched or metered quarter-hour.';

CREATE TABLE later_programmes (later_id BIGINT NOT NULL, raw_file_id BIGINT NOT NULL);
COMMENT ON TABLE later_programmes IS 'The files of the matched programme that a re-plan started from.';

CREATE TABLE settlement_bases (
    settlement_id BIGINT NOT NULL,
    basis VARCHAR NOT NULL,
    simulated_profit DOUBLE NOT NULL,
    matched_profit DOUBLE NOT NULL
);

CREATE TABLE settlement_differences (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    kind VARCHAR NOT NULL,
    simulated_mw DOUBLE NOT NULL,
    actual_mw DOUBLE NOT NULL
);
