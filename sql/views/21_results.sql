CREATE OR REPLACE VIEW settlements AS
SELECT portfolio, day, minutes, simulated, t.*
FROM settlement_log AS t JOIN standing_solves USING (solve_id)
WHERE settlement_id IN (SELECT max(settlement_id) FROM settlement_log GROUP BY solve_id);
COMMENT ON VIEW settlements IS
    'The latest settlement of the standing offers. flags say what stood in for missing data.';

CREATE OR REPLACE VIEW profits AS
SELECT s.portfolio, s.day, expected_profit, realized_profit,
    realized_profit - expected_profit AS surprise, offer_profit, var, cvar, collateral,
    provisional, status, s.simulated, solve_id, settlement_id
FROM standing_solves AS s LEFT JOIN settlements USING (solve_id);
COMMENT ON VIEW profits IS
    'Expected against realized profit by day, in EUR. realized_profit is null until settled.';

CREATE OR REPLACE VIEW unit_profits AS
SELECT portfolio, day, unit, source, profit_eur AS profit, provisional, simulated, solve_id
FROM settlement_lines JOIN settlements USING (settlement_id);
COMMENT ON VIEW unit_profits IS
    'Realized profit by unit and source, in EUR. unit is null for the company as a whole.';

CREATE OR REPLACE VIEW dispatch AS
SELECT portfolio, day, d.* EXCLUDE (settlement_id),
    period_start(day, period, minutes) AS start_utc, minutes, simulated, solve_id
FROM settlement_dispatch AS d JOIN settlements USING (settlement_id);
COMMENT ON VIEW dispatch IS 'What each unit sold and produced at the real prices.';

CREATE OR REPLACE VIEW accepted_orders AS
SELECT portfolio, day, unit, kind, accepted, block, simulated, solve_id
FROM settlement_accepted JOIN settlements USING (settlement_id);
COMMENT ON VIEW accepted_orders IS 'Whether each exclusive group and complex order cleared.';

CREATE OR REPLACE VIEW blocks AS
SELECT s.portfolio, s.day, unit, b.block, period, price, mw, mode,
    accepted AND a.block = b.block AS cleared, s.simulated, solve_id
FROM bid_blocks AS b
JOIN standing_solves AS s USING (solve_id)
LEFT JOIN accepted_orders AS a USING (solve_id, unit);
COMMENT ON VIEW blocks IS
    'Each unit''s exclusive group of blocks. cleared is null until the day is settled.';

CREATE OR REPLACE VIEW complex_orders AS
SELECT s.portfolio, s.day, unit, period, fixed_term_eur, min_mw, mode,
    accepted AS cleared, s.simulated, solve_id
FROM bid_complex_orders
JOIN standing_solves AS s USING (solve_id)
LEFT JOIN accepted_orders USING (solve_id, unit);
COMMENT ON VIEW complex_orders IS
    'The conditions that make a unit''s offers a complex order. cleared is null until settled.';

CREATE OR REPLACE VIEW emissions AS
SELECT s.portfolio, s.day,
    s.so2_kg AS expected_so2_kg, t.so2_kg AS realized_so2_kg,
    s.nox_kg AS expected_nox_kg, t.nox_kg AS realized_nox_kg,
    s.co2_t AS expected_co2_t, t.co2_t AS realized_co2_t,
    s.simulated, solve_id
FROM standing_solves AS s LEFT JOIN settlements AS t USING (solve_id);
COMMENT ON VIEW emissions IS 'Expected against realized emissions by day.';

CREATE OR REPLACE VIEW scores AS
SELECT portfolio, day, score, arg_max_null(value, score_id) AS value, simulated, solve_id
FROM score_log JOIN standing_solves USING (solve_id)
GROUP BY ALL;
COMMENT ON VIEW scores IS
    'How good each day''s fan was (mae, crps, coverage_90, ...), and vss_eur and evpi_eur.';

CREATE OR REPLACE VIEW lineage AS
WITH inputs AS (
    SELECT solve_id, 'fan' AS used_for, raw_file_id
    FROM standing_solves JOIN fan_files USING (fan_id)
    UNION ALL
    SELECT solve_id, index_name, raw_file_id FROM solve_index_prices
    UNION ALL
    SELECT solve_id, 'later fan', raw_file_id
    FROM settlements JOIN later_log USING (solve_id, later_id) JOIN fan_files USING (fan_id)
    UNION ALL
    SELECT solve_id, 'later offers', raw_file_id
    FROM settlements JOIN later_programmes USING (later_id)
    UNION ALL
    SELECT s.solve_id, step, raw_file_id
    FROM steps AS t JOIN standing_solves AS s USING (portfolio, day)
    JOIN fan_files AS f ON f.fan_id = t.fan_id WHERE t.stands
    UNION ALL
    SELECT solve_id, 'settlement', raw_file_id
    FROM settlements JOIN settlement_files USING (settlement_id)
)
SELECT s.portfolio, s.day, expected_profit, realized_profit, settlement_id,
    solve_id, previous_solve_id, status, gap, settings, versions, s.run_id,
    fan_id, method AS fan_method,
    s.portfolio_version_id, v.sha256 AS portfolio_sha256, v.text AS portfolio_text,
    used_for, raw_file_id, r.name AS raw_file, r.sha256 AS raw_file_sha256, s.simulated
FROM standing_solves AS s
JOIN fans USING (fan_id)
JOIN portfolio_versions AS v ON v.portfolio_version_id = s.portfolio_version_id
LEFT JOIN settlements USING (solve_id)
LEFT JOIN inputs USING (solve_id)
LEFT JOIN raw_files AS r USING (raw_file_id);
COMMENT ON VIEW lineage IS
    'From each profit to its solve, fan and portfolio text, one row for each raw file behind it.';
