CREATE OR REPLACE VIEW backtest_day_details AS
SELECT backtest_id, portfolio, method, orders,
    s.* EXCLUDE (backtest_id, start_states, end_states, lines),
    hourly_mae / nullif(last_week_mae, 0) AS mae_to_last_week,
    hourly_mae / nullif(yesterday_mae, 0) AS mae_to_yesterday,
    simulated, impact, ceiling_profit
FROM backtest_steps AS s
SEMI JOIN backtest_links USING (backtest_id, day, start_states)
JOIN backtest_runs USING (backtest_id)
LEFT JOIN (
    SELECT backtest_id, day, sum(ceiling_profit ORDER BY unit) AS ceiling_profit
    FROM backtest_ceilings GROUP BY backtest_id, day
) USING (backtest_id, day);
COMMENT ON VIEW backtest_day_details IS
    'Each backtest day by day: its profit, that of the plans it is compared with, and the scores.';

CREATE OR REPLACE VIEW backtest_lines AS
SELECT backtest_id, portfolio, day, line.unit, line.source, line.profit_eur, simulated
FROM (
    SELECT backtest_id, day, unnest(lines) AS line
    FROM backtest_steps SEMI JOIN backtest_links USING (backtest_id, day, start_states)
)
JOIN backtest_runs USING (backtest_id);
COMMENT ON VIEW backtest_lines IS
    'A backtest''s profit by day, unit and source. The source water is a change of level, not cash.';

CREATE OR REPLACE VIEW backtest_units AS
SELECT backtest_id, portfolio, day, unit, coalesce(sum(profit_eur), 0) AS profit_eur,
    sum(ceiling_profit) AS ceiling_profit, simulated
FROM (
    SELECT backtest_id, day, unit, profit_eur FROM backtest_lines
    UNION ALL BY NAME FROM backtest_ceilings
)
JOIN backtest_runs USING (backtest_id)
GROUP BY backtest_id, portfolio, day, unit, simulated;
COMMENT ON VIEW backtest_units IS
    'Each unit''s profit by day of a backtest, with its change of water, beside its ceiling.';

-- Sums go in order of day, so that the same days give the same last bits.
-- DuckDB 1.x clients cannot read a WITH or an if() in a stored macro.
CREATE OR REPLACE MACRO backtest_totals(since, until) AS TABLE
SELECT *,
    realized_profit / nullif(perfect_profit, 0) AS capture,
    mean_profit / nullif(perfect_profit, 0) AS mean_capture,
    yesterday_profit / nullif(perfect_profit, 0) AS yesterday_capture,
    (realized_profit + coalesce(water_eur, 0)) / nullif(ceiling_profit, 0) AS ceiling_capture
FROM (
    SELECT backtest_id, count(*) AS days,
        sum(expected_profit ORDER BY day) AS expected_profit,
        -- A plan that lacks a day has no total.
        CASE WHEN count(COLUMNS('(realized|perfect|mean|yesterday)_profit')) = count(*)
            THEN sum(COLUMNS('(realized|perfect|mean|yesterday)_profit') ORDER BY day) END,
        avg(COLUMNS('^(mae|hourly_mae|crps|energy_score|coverage_..|vss_eur|evpi_eur)$') ORDER BY day),
        sum(hourly_mae ORDER BY day) FILTER (last_week_mae IS NOT NULL)
            / nullif(sum(last_week_mae ORDER BY day), 0) AS mae_to_last_week,
        sum(hourly_mae ORDER BY day) FILTER (yesterday_mae IS NOT NULL)
            / nullif(sum(yesterday_mae ORDER BY day), 0) AS mae_to_yesterday,
        sum(rejected_orders)::BIGINT AS rejected_orders,
        count(*) FILTER (status <> 'optimal') AS unproven_days,
        count(*) FILTER (provisional) AS provisional_days,
        sum(COLUMNS('^(intraday_|reserve_|water_eur|ceiling_profit)') ORDER BY day)
    FROM backtest_day_details WHERE day BETWEEN since AND until GROUP BY backtest_id
);

CREATE OR REPLACE VIEW backtest_details AS
SELECT r.* EXCLUDE (portfolio_json, sha256),
    coalesce(days, 0) = last_day - first_day + 1 AS finished, t.* EXCLUDE (backtest_id)
FROM backtest_runs AS r
LEFT JOIN backtest_totals(DATE '1900-01-01', DATE '9000-01-01') AS t USING (backtest_id);
COMMENT ON VIEW backtest_details IS
    'One row a backtest: total profits in EUR, capture, and the scores as means over its days.';

-- Programs may read these two by position, so their columns stay as they were released.
CREATE OR REPLACE VIEW backtest_days AS
SELECT backtest_id, portfolio, method, orders, day, method_used, status, expected_profit,
    realized_profit, perfect_profit, mean_profit, yesterday_profit, provisional, rejected_orders,
    mae, hourly_mae, last_week_mae, yesterday_mae, crps, energy_score, coverage_50, coverage_90,
    vss_eur, evpi_eur, offers_sha256, notes, mae_to_last_week, mae_to_yesterday, simulated
FROM backtest_day_details;
COMMENT ON VIEW backtest_days IS
    'backtest_day_details without the ceiling, the price impact and the later markets.';

CREATE OR REPLACE VIEW backtests AS
SELECT backtest_id, portfolio, method, orders, use_ree_forecasts, first_day, last_day, reject_share,
    reject_seed, brief, simulated, version, started_at, finished, days, expected_profit,
    realized_profit, perfect_profit, mean_profit, yesterday_profit, mae, hourly_mae, crps,
    energy_score, coverage_50, coverage_90, vss_eur, evpi_eur, mae_to_last_week, mae_to_yesterday,
    rejected_orders, unproven_days, provisional_days, capture, mean_capture, yesterday_capture
FROM backtest_details;
COMMENT ON VIEW backtests IS
    'backtest_details without the ceiling, the price impact and the later markets.';
