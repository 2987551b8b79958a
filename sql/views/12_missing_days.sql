CREATE OR REPLACE VIEW feed_days AS
WITH held AS (
    SELECT 'day_ahead' AS feed, zone AS item, day, sum(minutes) AS minutes, false AS whole
    FROM day_ahead_prices GROUP BY ALL
    UNION ALL
    -- Later sessions cover only part of the day, and OMIE's files come whole or not at all.
    SELECT 'intraday', 'session ' || session, day, 0, true FROM cancelled_auctions
    UNION ALL
    SELECT 'intraday', 'session ' || session, day, sum(minutes), source LIKE 'omie%'
    FROM intraday_prices GROUP BY zone, session, day, source
    UNION ALL
    SELECT 'series', series, day + unnest(range(ceil((minutes - 60) / 1440)::INTEGER))::INTEGER,
        0, true
    FROM series_values WHERE minutes > 60
    UNION ALL
    SELECT 'series', series, day, sum(minutes), false FROM series_values GROUP BY ALL
    UNION ALL
    SELECT DISTINCT 'futures', zone, trade_date, 0, true FROM futures_rows
    UNION ALL
    SELECT DISTINCT 'gas', 'mibgas', day, 0, true FROM gas_rows
    UNION ALL
    SELECT DISTINCT 'co2', 'eua', day, 0, true FROM co2_rows
)
SELECT feed, item, day, bool_or(whole) OR max(minutes) >= minutes_in(day) AS complete
FROM held GROUP BY feed, item, day;
COMMENT ON VIEW feed_days IS 'The days for which each feed has rows, and whether it has them all.';

CREATE OR REPLACE VIEW missing_days AS
WITH held AS MATERIALIZED (FROM feed_days),
last_answer AS (
    SELECT feed, item, day, arg_max(outcome, rowid) AS outcome, arg_max(message, rowid) AS message
    FROM fetch_log GROUP BY ALL
),
expected AS (
    SELECT feed, item, min(day) + unnest(range(max(day) - min(day) + 1))::INTEGER AS day
    FROM (SELECT feed, item, day FROM held UNION ALL SELECT feed, item, day FROM last_answer)
    GROUP BY feed, item
)
SELECT feed, item, day, complete IS NOT NULL AS partly_held,
    outcome AS last_outcome, message AS last_message
FROM expected LEFT JOIN held USING (feed, item, day) LEFT JOIN last_answer USING (feed, item, day)
WHERE complete IS NOT true AND NOT (feed IN ('futures', 'co2') AND isodow(day) > 5)
ORDER BY feed, item, day;
COMMENT ON VIEW missing_days IS
    'Days that a feed lacks, wholly or in part, between the first and the last held or asked for.';
