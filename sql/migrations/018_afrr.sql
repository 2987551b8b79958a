-- Secondary reserve, up and down. Periods are quarter-hours, and prices are in EUR per MW for one.

CREATE TABLE afrr_blocks (
    step_id BIGINT NOT NULL,
    period BIGINT NOT NULL,
    direction VARCHAR NOT NULL,
    block BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL
);

CREATE TABLE afrr_backing (
    step_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    direction VARCHAR NOT NULL,
    block BIGINT NOT NULL,
    mw DOUBLE NOT NULL
);

CREATE TABLE afrr_plan (
    step_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    output_mw DOUBLE NOT NULL
);

CREATE TABLE afrr_forecast (
    step_id BIGINT NOT NULL,
    period BIGINT NOT NULL,
    up_price DOUBLE NOT NULL,
    down_price DOUBLE NOT NULL
);

CREATE TABLE settlement_afrr (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    direction VARCHAR NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL,
    shortfall_mw DOUBLE NOT NULL
);

ALTER TABLE backtest_steps ADD COLUMN reserve_up_mw_hours DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN reserve_down_mw_hours DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN reserve_income_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN reserve_shortfall_eur DOUBLE;
