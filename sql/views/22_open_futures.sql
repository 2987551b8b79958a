CREATE OR REPLACE VIEW open_futures AS
WITH current_versions AS (
    FROM portfolio_versions
    QUALIFY portfolio_version_id = max(portfolio_version_id) OVER (PARTITION BY portfolio)
),
last_sessions AS (SELECT zone, max(trade_date) AS trade_date FROM futures_prices GROUP BY zone),
positions AS (
    SELECT portfolio, zone, f.* EXCLUDE (portfolio_version_id),
        coalesce(trade_date, timezone('Europe/Madrid', stored_at)::DATE) AS as_of
    FROM portfolio_futures AS f
    JOIN current_versions USING (portfolio_version_id)
    LEFT JOIN last_sessions USING (zone)
),
marks AS (
    FROM futures_prices
    QUALIFY row_number() OVER (PARTITION BY zone, first_day, last_day ORDER BY trade_date DESC) = 1
)
SELECT portfolio, future, contract, first_day, last_day, mw, price, as_of,
    mw * (
        epoch(madrid_time(last_day + 1, 0)) - epoch(madrid_time(greatest(first_day, as_of + 1), 0))
    ) / 3600 AS open_mwh,
    trade_date AS marked_on, settlement_price,
    (price - settlement_price) * open_mwh AS mark_to_market, simulated
FROM positions LEFT JOIN marks USING (zone, first_day, last_day)
WHERE last_day IS NULL OR last_day > as_of;
COMMENT ON VIEW open_futures IS
    'Futures sold and not yet delivered at the last stored OMIP session, with their gain in EUR at the latest price of the same delivery period. Null where OMIP has no such contract.';
