-- What does each unit offer on the last day bid, as a cumulative curve?
SELECT portfolio, day, unit, period, side, price,
    round(sum(mw) OVER (PARTITION BY portfolio, unit, period, side ORDER BY step), 1) AS total_mw
FROM offers
WHERE day = (SELECT max(day) FROM standing_solves)
ORDER BY portfolio, unit, period, side, step;
