CREATE TABLE bid_planned (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    least_mw DOUBLE NOT NULL,
    most_mw DOUBLE NOT NULL
);
COMMENT ON TABLE bid_planned IS 'The part of each plant''s steps that its plan counts on, and can run.';
