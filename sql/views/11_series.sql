CREATE OR REPLACE MACRO series_values_as_of(instant) AS TABLE
SELECT series, day, start_utc, minutes, value, known_at, source, simulated, raw_file_id
FROM series_rows JOIN raw_files USING (raw_file_id)
WHERE known_at <= instant::TIMESTAMPTZ
QUALIFY row_number() OVER (PARTITION BY series, day, start_utc ORDER BY raw_file_id DESC) = 1;

CREATE OR REPLACE VIEW series_values AS FROM series_values_as_of('infinity');
COMMENT ON VIEW series_values IS
    'The current value of each series: MW, EUR/MWh, or for reserve EUR per MW and hour.';

CREATE OR REPLACE MACRO futures_prices_as_of(instant) AS TABLE
SELECT zone, trade_date, contract, first_day, last_day, settlement_price, known_at, source,
    simulated, raw_file_id
FROM futures_rows JOIN raw_files USING (raw_file_id)
WHERE known_at <= instant::TIMESTAMPTZ
QUALIFY row_number() OVER (PARTITION BY zone, trade_date, contract ORDER BY raw_file_id DESC) = 1;

CREATE OR REPLACE VIEW futures_prices AS FROM futures_prices_as_of('infinity');
COMMENT ON VIEW futures_prices IS
    'The settlement price of each base-load future on each trading day, in EUR/MWh.';

-- Everything that had been published when offers for a delivery day closed.
CREATE OR REPLACE MACRO known_at_gate(delivery_day) AS TABLE
SELECT 'day_ahead' AS feed, 'price' AS item, zone, day, start_utc, minutes, price AS value,
    known_at, simulated, raw_file_id
FROM day_ahead_prices_as_of(gate(delivery_day))
UNION ALL
SELECT 'intraday', 'session ' || session, zone, day, start_utc, minutes, price,
    known_at, simulated, raw_file_id
FROM intraday_prices_as_of(gate(delivery_day))
UNION ALL
SELECT 'series', series, NULL, day, start_utc, minutes, value, known_at, simulated, raw_file_id
FROM series_values_as_of(gate(delivery_day))
UNION ALL
SELECT 'futures', contract, zone, trade_date, NULL, NULL, settlement_price,
    known_at, simulated, raw_file_id
FROM futures_prices_as_of(gate(delivery_day))
UNION ALL
SELECT 'gas', 'mibgas', NULL, day, NULL, NULL, price, known_at, simulated, raw_file_id
FROM gas_prices_as_of(gate(delivery_day))
UNION ALL
SELECT 'co2', 'eua', NULL, day, NULL, NULL, price, known_at, simulated, raw_file_id
FROM co2_prices_as_of(gate(delivery_day));
