ALTER TABLE fan_values ADD COLUMN solar DOUBLE;

CREATE TABLE fan_farm_solar (
    fan_id BIGINT NOT NULL,
    farm VARCHAR NOT NULL,
    scenario BIGINT NOT NULL,
    period BIGINT NOT NULL,
    solar DOUBLE NOT NULL
);
