-- How long did each unit run, and what did it produce, in the last 30 days settled?
SELECT portfolio, unit,
    coalesce(sum(minutes / 60) FILTER (output_mw > 0), 0) AS hours,
    round(sum(output_mw * minutes / 60)) AS mwh
FROM dispatch
WHERE day > (SELECT max(day) - 30 FROM settlements)
GROUP BY ALL ORDER BY ALL;
