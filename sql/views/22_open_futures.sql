-- A list of 24 follows the clock, so a clock change drops or repeats its third hour.
CREATE OR REPLACE MACRO shaped_mwh(mw_by_hour, is_peak_load, day) AS
    CASE WHEN is_peak_load AND isodow(day) > 5 THEN 0
        WHEN len(mw_by_hour) != 24 THEN list_sum(mw_by_hour)
        ELSE list_sum(mw_by_hour) + (minutes_in(day) / 60 - 24) * mw_by_hour[3] END;

CREATE OR REPLACE VIEW open_futures AS
WITH current_versions AS (
    FROM portfolio_versions
    QUALIFY portfolio_version_id = max(portfolio_version_id) OVER (PARTITION BY portfolio)
),
last_sessions AS (SELECT zone, max(trade_date) AS trade_date FROM futures_prices GROUP BY zone),
positions AS (
    SELECT portfolio, zone, f.* EXCLUDE (portfolio_version_id), mw_by_hour IS NULL AS is_base_load,
        coalesce(trade_date, timezone('Europe/Madrid', stored_at)::DATE) AS as_of
    FROM portfolio_futures AS f
    JOIN current_versions USING (portfolio_version_id)
    LEFT JOIN last_sessions USING (zone)
),
marks AS (
    SELECT *, true AS is_base_load FROM futures_prices
    QUALIFY row_number() OVER (PARTITION BY zone, first_day, last_day ORDER BY trade_date DESC) = 1
)
SELECT portfolio, future, contract, first_day, last_day, mw, price, as_of,
    CASE WHEN is_base_load THEN mw * (
        epoch(madrid_time(last_day + 1, 0)) - epoch(madrid_time(greatest(first_day, as_of + 1), 0))
    ) / 3600 ELSE list_sum([
        shaped_mwh(mw_by_hour, is_peak_load, open_day)
        FOR open_day IN generate_series(greatest(first_day, as_of + 1), last_day, INTERVAL 1 DAY)
    ]) END AS open_mwh,
    trade_date AS marked_on, settlement_price,
    (price - settlement_price) * open_mwh AS mark_to_market, simulated
FROM positions LEFT JOIN marks USING (zone, first_day, last_day, is_base_load)
WHERE last_day IS NULL OR last_day > as_of;
COMMENT ON VIEW open_futures IS
    'Futures not yet delivered at the last stored OMIP session, with their gain in EUR at the latest price of the same delivery period. A negative mw is bought. The gain is null where no such base-load contract is stored, and for shaped and peak-load futures.';

CREATE OR REPLACE VIEW future_terms AS
SELECT portfolio, f.* EXCLUDE (portfolio_version_id)
FROM portfolio_futures AS f JOIN portfolio_versions USING (portfolio_version_id)
WHERE portfolio_version_id IN (
    SELECT max(portfolio_version_id) FROM portfolio_versions GROUP BY portfolio
);
COMMENT ON VIEW future_terms IS
    'The futures of each portfolio as last bid: physical or financial, and with their shape.';
