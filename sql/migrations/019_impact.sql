ALTER TABLE backtest_runs ADD COLUMN impact DOUBLE DEFAULT 0;
COMMENT ON COLUMN backtest_runs.impact IS 'By how many EUR/MWh each GW that the company sold lowered the day-ahead price.';
