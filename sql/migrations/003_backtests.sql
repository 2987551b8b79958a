-- Backtests, apart from the live bids. Money is in EUR, price errors in EUR/MWh.

CREATE TABLE backtest_runs (
    backtest_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    method VARCHAR NOT NULL,
    orders VARCHAR NOT NULL,
    use_ree_forecasts BOOLEAN NOT NULL,
    first_day DATE NOT NULL,
    last_day DATE NOT NULL,
    reject_share DOUBLE NOT NULL,
    reject_seed BIGINT NOT NULL,
    brief BOOLEAN NOT NULL,
    simulated BOOLEAN NOT NULL,
    portfolio_json VARCHAR NOT NULL,
    version VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    started_at TIMESTAMPTZ NOT NULL
);
COMMENT ON COLUMN backtest_runs.sha256 IS 'Of the portfolio, the options, the data and the code.';

CREATE TABLE backtest_steps (
    backtest_id BIGINT NOT NULL,
    day DATE NOT NULL,
    start_states VARCHAR NOT NULL,
    end_states VARCHAR NOT NULL,
    method_used VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    expected_profit DOUBLE NOT NULL,
    realized_profit DOUBLE NOT NULL,
    perfect_profit DOUBLE,
    mean_profit DOUBLE,
    yesterday_profit DOUBLE,
    provisional BOOLEAN NOT NULL,
    rejected_orders BIGINT NOT NULL,
    mae DOUBLE NOT NULL,
    hourly_mae DOUBLE NOT NULL,
    last_week_mae DOUBLE,
    yesterday_mae DOUBLE,
    crps DOUBLE NOT NULL,
    energy_score DOUBLE NOT NULL,
    coverage_50 DOUBLE NOT NULL,
    coverage_90 DOUBLE NOT NULL,
    vss_eur DOUBLE,
    evpi_eur DOUBLE,
    offers_sha256 VARCHAR NOT NULL,
    notes VARCHAR[] NOT NULL
);
COMMENT ON TABLE backtest_steps IS
    'Every day walked, some from guessed unit states. Read the view backtest_days instead.';

CREATE TABLE backtest_links (
    backtest_id BIGINT NOT NULL,
    day DATE NOT NULL,
    start_states VARCHAR NOT NULL
);
COMMENT ON TABLE backtest_links IS 'The steps that follow unbroken from a backtest''s first day.';
