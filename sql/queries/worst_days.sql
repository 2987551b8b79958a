-- Which ten days fell furthest short of what was expected?
SELECT portfolio, day, round(expected_profit) AS expected, round(realized_profit) AS realized,
    round(cvar) AS cvar, status
FROM profits
WHERE realized_profit IS NOT NULL
ORDER BY surprise, day LIMIT 10;
