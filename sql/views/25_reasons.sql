CREATE OR REPLACE VIEW unit_costs AS
SELECT portfolio, day, c.* EXCLUDE (solve_id), simulated, solve_id
FROM solve_costs AS c JOIN standing_solves USING (solve_id);
COMMENT ON VIEW unit_costs IS
    'What each plant costs in the standing offers, with fuel and CO2: EUR/MWh from its minimum to full load, and EUR a start from hot to cold.';

-- A percentile is the lowest price at or below which that much of the probability lies.
CREATE OR REPLACE VIEW forecasts AS
WITH ranked AS (
    SELECT portfolio, day, period, minutes, day_ahead, wind, probability, simulated, solve_id,
        portfolio_version_id,
        sum(probability) OVER (PARTITION BY portfolio, day, period ORDER BY day_ahead) + 1e-9 AS up_to
    FROM standing_solves JOIN fan_values USING (fan_id) JOIN fan_scenarios USING (fan_id, scenario)
), periods AS (
    SELECT portfolio, day, period, period_start(day, period, minutes) AS start_utc, minutes,
        sum(probability * day_ahead) AS mean_price,
        min(day_ahead) FILTER (up_to >= 0.05) AS p05,
        min(day_ahead) FILTER (up_to >= 0.25) AS p25,
        min(day_ahead) FILTER (up_to >= 0.5) AS p50,
        min(day_ahead) FILTER (up_to >= 0.75) AS p75,
        min(day_ahead) FILTER (up_to >= 0.95) AS p95,
        sum(probability * wind) AS mean_wind_share, simulated, solve_id, portfolio_version_id
    FROM ranked GROUP BY ALL
)
SELECT f.* EXCLUDE (portfolio_version_id), p.price AS real_price
FROM periods AS f
JOIN portfolio_versions AS v USING (portfolio_version_id)
LEFT JOIN day_ahead_prices AS p
    ON (p.zone, p.day, p.start_utc, p.minutes) = (v.zone, f.day, f.start_utc, f.minutes);
COMMENT ON VIEW forecasts IS
    'The day-ahead fan behind the standing offers, by period, beside the real price. In EUR/MWh.';
