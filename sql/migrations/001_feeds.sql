-- What the feeds delivered. Every revision of a row is kept, and names the file it came from.

CREATE TABLE raw_files (
    raw_file_id BIGINT PRIMARY KEY,
    name VARCHAR NOT NULL,
    origin VARCHAR NOT NULL,
    feed VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    subject VARCHAR NOT NULL,
    authority BIGINT NOT NULL,
    version BIGINT NOT NULL,
    sha256 VARCHAR NOT NULL,
    simulated BOOLEAN NOT NULL,
    backdated BOOLEAN NOT NULL,
    loaded_at TIMESTAMPTZ NOT NULL,
    content BLOB NOT NULL
);
COMMENT ON TABLE raw_files IS
    'Each file or reply, byte for byte. Rows rank by authority, then version, then raw_file_id.';
COMMENT ON COLUMN raw_files.subject IS
    'What the bytes alone do not say: the day and session, the contract, or the wind farm.';

CREATE TABLE day_ahead_rows (
    raw_file_id BIGINT NOT NULL,
    zone VARCHAR NOT NULL,
    day DATE NOT NULL,
    period BIGINT NOT NULL,
    start_utc TIMESTAMPTZ NOT NULL,
    minutes BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE day_ahead_rows IS 'Every revision of every day-ahead price, in EUR/MWh.';

CREATE TABLE intraday_rows (
    raw_file_id BIGINT NOT NULL,
    zone VARCHAR NOT NULL,
    day DATE NOT NULL,
    session BIGINT NOT NULL,
    period BIGINT NOT NULL,
    start_utc TIMESTAMPTZ NOT NULL,
    minutes BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE intraday_rows IS 'Every revision of every intraday auction price, in EUR/MWh.';

CREATE TABLE series_rows (
    raw_file_id BIGINT NOT NULL,
    series VARCHAR NOT NULL,
    day DATE NOT NULL,
    start_utc TIMESTAMPTZ NOT NULL,
    minutes BIGINT NOT NULL,
    value DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE series_rows IS 'Every revision of forecasts, wind, reserve and imbalance prices.';

CREATE TABLE futures_rows (
    raw_file_id BIGINT NOT NULL,
    zone VARCHAR NOT NULL,
    trade_date DATE NOT NULL,
    contract VARCHAR NOT NULL,
    first_day DATE NOT NULL,
    last_day DATE NOT NULL,
    settlement_price DOUBLE NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE futures_rows IS 'Every revision of every futures settlement price, in EUR/MWh.';

CREATE TABLE cancelled_auctions (
    raw_file_id BIGINT NOT NULL,
    day DATE NOT NULL,
    session BIGINT NOT NULL,
    known_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE cancelled_auctions IS 'Intraday sessions for which OMIE gave a file with no rows.';

CREATE TABLE fetch_log (
    asked_at TIMESTAMPTZ NOT NULL,
    feed VARCHAR NOT NULL,
    item VARCHAR NOT NULL,
    day DATE NOT NULL,
    outcome VARCHAR NOT NULL,
    message VARCHAR NOT NULL
);
COMMENT ON TABLE fetch_log IS
    'What each server answered for each day. item is the session, the series or the zone.';
