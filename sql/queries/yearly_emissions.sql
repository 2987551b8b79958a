-- What was emitted each year, against the plans?
SELECT portfolio, year(day) AS year, round(sum(COLUMNS('_(kg|t)$')))
FROM emissions
WHERE realized_co2_t IS NOT NULL
GROUP BY ALL ORDER BY ALL;
