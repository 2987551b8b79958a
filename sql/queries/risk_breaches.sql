-- Does profit fall below the value at risk more often than the fan says it should?
SELECT p.portfolio, count(*) AS days,
    count(*) FILTER (realized_profit < p.var) AS days_below_var,
    round(sum(1 - confidence), 1) AS days_expected_below
FROM profits AS p JOIN standing_solves USING (solve_id)
WHERE realized_profit IS NOT NULL
GROUP BY ALL ORDER BY ALL;
