CREATE TABLE fan_days_ahead (
    fan_id BIGINT NOT NULL,
    hour BIGINT NOT NULL,
    price DOUBLE NOT NULL
);
COMMENT ON TABLE fan_days_ahead IS 'The prices that valued the stores'' final levels. Hours count from 1 after the delivery day.';
