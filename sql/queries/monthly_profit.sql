-- What was expected and what was earned, month by month?
SELECT portfolio, strftime(day, '%Y-%m') AS month, count(*) AS days,
    round(sum(expected_profit)) AS expected, round(sum(realized_profit)) AS realized,
    count(*) FILTER (provisional) AS provisional_days
FROM profits
WHERE realized_profit IS NOT NULL
GROUP BY ALL ORDER BY ALL;
