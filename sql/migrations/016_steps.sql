-- The auctions after the day-ahead one. A step names its solve, its fan and the portfolio's text.

CREATE TABLE step_log (
    step_id BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    step VARCHAR NOT NULL,
    fan_id BIGINT,
    portfolio_version_id BIGINT NOT NULL,
    inputs VARCHAR NOT NULL,
    passed BOOLEAN NOT NULL,
    violations VARCHAR[] NOT NULL,
    notes VARCHAR[] NOT NULL,
    warnings VARCHAR[] NOT NULL,
    collateral DOUBLE,
    gate_at TIMESTAMPTZ NOT NULL,
    before_gate BOOLEAN NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE step_log IS 'Every attempt at offers for a later auction. See the view steps.';
COMMENT ON COLUMN step_log.inputs IS 'The solve, the earlier steps and the newest file behind it.';

CREATE TABLE step_states (
    step_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    mode BIGINT NOT NULL,
    hours DOUBLE NOT NULL,
    mw DOUBLE,
    level_mwh DOUBLE
);
COMMENT ON TABLE step_states IS 'How each unit stood as the day began, as far as that step knew.';

CREATE TABLE session_steps (
    step_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    side VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL,
    offer BIGINT NOT NULL
);

CREATE TABLE session_plan (
    step_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    programme_mw DOUBLE NOT NULL,
    mode BIGINT NOT NULL,
    least_mw DOUBLE NOT NULL,
    most_mw DOUBLE NOT NULL
);

CREATE TABLE session_prices (step_id BIGINT NOT NULL, period BIGINT NOT NULL, price DOUBLE NOT NULL);

CREATE TABLE settlement_steps (settlement_id BIGINT NOT NULL, step_id BIGINT NOT NULL);

CREATE TABLE settlement_trades (
    settlement_id BIGINT NOT NULL,
    step VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    mw DOUBLE NOT NULL,
    mwh DOUBLE NOT NULL,
    planned_mwh DOUBLE NOT NULL,
    price DOUBLE NOT NULL,
    day_ahead_price DOUBLE NOT NULL
);

-- Earlier rows were one offer, however many steps it had.
ALTER TABLE later_intraday_steps ADD COLUMN offer BIGINT DEFAULT 1;

ALTER TABLE alert_log ADD COLUMN gate_at TIMESTAMPTZ;
COMMENT ON COLUMN alert_log.gate_at IS 'The gate that it is about, unless the day-ahead one.';

ALTER TABLE backtest_steps ADD COLUMN intraday_sold_mwh DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN intraday_bought_mwh DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN intraday_spread_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN intraday_luck_eur DOUBLE;
