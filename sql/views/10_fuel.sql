CREATE OR REPLACE MACRO index_prices_as_of(wanted_feed, instant) AS TABLE
SELECT day, price, known_at, source, simulated, raw_file_id
FROM (SELECT 'gas' AS of_feed, * FROM gas_rows UNION ALL SELECT 'co2', * FROM co2_rows)
JOIN raw_files USING (raw_file_id)
WHERE of_feed = wanted_feed AND known_at <= instant::TIMESTAMPTZ
QUALIFY row_number() OVER (PARTITION BY day ORDER BY raw_file_id DESC) = 1;

CREATE OR REPLACE MACRO gas_prices_as_of(instant) AS TABLE FROM index_prices_as_of('gas', instant);

CREATE OR REPLACE VIEW gas_prices AS FROM gas_prices_as_of('infinity');
COMMENT ON VIEW gas_prices IS 'The day-ahead gas price of each delivery day, in EUR/MWh.';

CREATE OR REPLACE MACRO co2_prices_as_of(instant) AS TABLE FROM index_prices_as_of('co2', instant);

CREATE OR REPLACE VIEW co2_prices AS FROM co2_prices_as_of('infinity');
COMMENT ON VIEW co2_prices IS 'The EUA price of each trading day, in EUR per tonne of CO2.';
