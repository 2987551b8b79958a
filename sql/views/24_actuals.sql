CREATE OR REPLACE VIEW actuals AS
SELECT portfolio, day, unit, kind, start_utc, mw, simulated, raw_file_id
FROM actual_rows JOIN raw_files USING (raw_file_id)
QUALIFY row_number() OVER (
    PARTITION BY portfolio, day, unit, kind, start_utc ORDER BY raw_file_id DESC
) = 1;
COMMENT ON VIEW actuals IS
    'What OMIE matched and the meters read, by quarter-hour. kind is matched_mw or metered_mw.';

CREATE OR REPLACE VIEW profit_bases AS
SELECT portfolio, day, realized_profit, coalesce(basis, 'simulation') AS basis,
    solve_id IN (SELECT solve_id FROM sending_log) AS sent,
    coalesce(simulated_profit, realized_profit) AS simulated_profit,
    coalesce(simulated_profit - matched_profit, 0) AS programme_cost,
    coalesce(matched_profit - realized_profit, 0) AS meter_cost,
    provisional, simulated, solve_id, settlement_id
FROM settlements LEFT JOIN settlement_bases USING (settlement_id);
COMMENT ON VIEW profit_bases IS
    'What each realized profit rests on, and what the matched programme and the meters cost against the simulation, in EUR.';

CREATE OR REPLACE VIEW differences AS
SELECT portfolio, day, unit, period, kind, simulated_mw, actual_mw,
    period_start(day, period, minutes) AS start_utc, minutes, simulated, solve_id
FROM settlement_differences JOIN settlements USING (settlement_id);
COMMENT ON VIEW differences IS
    'Each period in which the matched programme or a meter differs from the simulation.';
