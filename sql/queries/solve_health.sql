-- How did the solves end, and how long did they take?
SELECT portfolio, status, audit_passed, count(*) AS solves, max(day) AS last_day,
    max(gap) AS largest_gap, round(max(build_seconds + solve_seconds), 1) AS longest_seconds
FROM solves
GROUP BY ALL ORDER BY ALL;
