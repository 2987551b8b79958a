-- Where did each unit's profit come from, year by year?
SELECT portfolio, year(day) AS year, unit, source, round(sum(profit)) AS profit
FROM unit_profits
GROUP BY ALL HAVING sum(profit) != 0 ORDER BY ALL;
