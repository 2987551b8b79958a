-- Gas and CO2 prices, and the correction of reserve prices that were stored too low.

CREATE TABLE gas_rows (
    raw_file_id BIGINT NOT NULL,
    day DATE NOT NULL,
    price DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE gas_rows IS 'Every revision of the gas price of each delivery day, in EUR/MWh.';

CREATE TABLE co2_rows (
    raw_file_id BIGINT NOT NULL,
    day DATE NOT NULL,
    price DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE co2_rows IS 'Every revision of the EUA price of each trading day, in EUR/t.';

CREATE TABLE solve_index_prices (
    solve_id BIGINT NOT NULL,
    index_name VARCHAR NOT NULL,
    price_day DATE NOT NULL,
    price DOUBLE NOT NULL,
    raw_file_id BIGINT NOT NULL
);
COMMENT ON TABLE solve_index_prices IS 'The gas and CO2 prices on which each solve was made.';

-- ESIOS's quarter-hourly reserve prices are for a quarter of an hour, before this day too.
-- The stored unit is EUR per MW and hour.
UPDATE series_rows SET value = value * 4
WHERE series IN ('reserve_up_price', 'reserve_down_price') AND day < '2024-11-20' AND minutes = 15
    AND raw_file_id IN (SELECT raw_file_id FROM raw_files WHERE source = 'esios');
