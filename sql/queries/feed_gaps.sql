-- Which feeds lack days?
SELECT feed, item, count(*) AS days, min(day) AS first_day, max(day) AS last_day
FROM missing_days
GROUP BY ALL ORDER BY ALL;
