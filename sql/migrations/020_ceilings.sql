ALTER TABLE backtest_runs ADD COLUMN ceiling_only BOOLEAN DEFAULT false;
ALTER TABLE backtest_runs ADD COLUMN ceiling_drops VARCHAR[];
COMMENT ON COLUMN backtest_runs.ceiling_drops IS 'The portfolio''s limits that its ceiling does not keep.';

-- Each plan's change of level in the stores that have a water_value, at that value.
ALTER TABLE backtest_steps ADD COLUMN water_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN perfect_water_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN mean_water_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN yesterday_water_eur DOUBLE;
ALTER TABLE backtest_steps ADD COLUMN lines STRUCT(unit VARCHAR, source VARCHAR, profit_eur DOUBLE)[];
ALTER TABLE backtest_steps ADD COLUMN below_quantiles DOUBLE[];
COMMENT ON COLUMN backtest_steps.below_quantiles IS
    'The share of periods whose price was below the fan''s quantile of 5 %, 10 %, and so on to 95 %.';

CREATE TABLE backtest_ceilings (
    backtest_id BIGINT NOT NULL,
    day DATE NOT NULL,
    unit VARCHAR,
    ceiling_profit DOUBLE NOT NULL
);
COMMENT ON TABLE backtest_ceilings IS
    'What the best plan for a backtest''s whole span earns, in EUR. Contracts have no unit.';
