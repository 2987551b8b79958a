CREATE TABLE settlement_stores (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    first_level_mwh DOUBLE NOT NULL,
    water_value DOUBLE
);
COMMENT ON TABLE settlement_stores IS 'The level from which each store was settled.';
