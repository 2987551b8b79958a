-- How good were the fans, month by month, and what were they worth?
SELECT portfolio, strftime(day, '%Y-%m') AS month,
    round(avg(value) FILTER (score = 'mae'), 2) AS mae,
    round(avg(value) FILTER (score = 'crps'), 2) AS crps,
    round(avg(value) FILTER (score = 'coverage_90'), 2) AS coverage_90,
    round(sum(value) FILTER (score = 'vss_eur')) AS vss,
    round(sum(value) FILTER (score = 'evpi_eur')) AS evpi
FROM scores
GROUP BY ALL ORDER BY ALL;
