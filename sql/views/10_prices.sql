CREATE OR REPLACE MACRO madrid_time(day, hours) AS
    timezone('Europe/Madrid', day::DATE::TIMESTAMP + to_hours(hours));

CREATE OR REPLACE MACRO gate(day) AS madrid_time(day::DATE - 1, 12);

CREATE OR REPLACE MACRO minutes_in(day) AS
    ((epoch(madrid_time(day::DATE + 1, 0)) - epoch(madrid_time(day, 0))) / 60)::BIGINT;

CREATE OR REPLACE MACRO day_ahead_prices_as_of(instant) AS TABLE
SELECT zone, day, period, start_utc, minutes, price, known_at, source, version, simulated,
    raw_file_id
FROM day_ahead_rows JOIN raw_files USING (raw_file_id)
WHERE known_at <= instant::TIMESTAMPTZ
QUALIFY row_number() OVER (
    PARTITION BY zone, day, period ORDER BY authority DESC, version DESC, raw_file_id DESC
) = 1;

CREATE OR REPLACE VIEW day_ahead_prices AS FROM day_ahead_prices_as_of('infinity');
COMMENT ON VIEW day_ahead_prices IS 'The current day-ahead price of each period, in EUR/MWh.';

CREATE OR REPLACE MACRO intraday_prices_as_of(instant) AS TABLE
SELECT zone, day, session, period, start_utc, minutes, price, known_at, source, version, simulated,
    raw_file_id
FROM intraday_rows AS r JOIN raw_files AS f USING (raw_file_id)
WHERE known_at <= instant::TIMESTAMPTZ AND NOT EXISTS (
    FROM cancelled_auctions AS c JOIN raw_files AS g USING (raw_file_id)
    WHERE c.day = r.day AND c.session = r.session AND c.known_at <= instant::TIMESTAMPTZ
        AND (g.authority, g.version, g.raw_file_id) > (f.authority, f.version, f.raw_file_id)
)
QUALIFY row_number() OVER (
    PARTITION BY zone, day, session, start_utc
    ORDER BY authority DESC, version DESC, raw_file_id DESC
) = 1;

CREATE OR REPLACE VIEW intraday_prices AS FROM intraday_prices_as_of('infinity');
COMMENT ON VIEW intraday_prices IS
    'The current price of each intraday auction, in EUR/MWh. Periods below 1 lie in the day before.';
