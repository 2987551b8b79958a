-- What price did each unit's day-ahead sales get in the last 30 days settled?
SELECT d.portfolio, unit, round(sum(matched_mw * d.minutes / 60)) AS sold_mwh,
    round(sum(matched_mw * price * d.minutes) / sum(matched_mw * d.minutes), 2) AS mean_price
FROM dispatch AS d
JOIN standing_solves USING (solve_id)
JOIN portfolio_versions AS v USING (portfolio_version_id)
JOIN day_ahead_prices AS p ON (p.zone, p.day, p.period) = (v.zone, d.day, d.period)
WHERE matched_mw > 0 AND d.day > (SELECT max(day) - 30 FROM settlements)
GROUP BY ALL ORDER BY ALL;
