CREATE TABLE fan_inflows (
    fan_id BIGINT NOT NULL,
    store VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    inflow_mw DOUBLE NOT NULL
);
COMMENT ON TABLE fan_inflows IS 'The inflow that a fan expects, for each store that follows a series.';
