-- How often does each unit's exclusive group or complex order clear?
SELECT portfolio, unit, kind, count(*) AS days, count(*) FILTER (accepted) AS days_cleared
FROM accepted_orders
GROUP BY ALL ORDER BY ALL;
