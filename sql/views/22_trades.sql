CREATE OR REPLACE VIEW intraday_trades AS
SELECT portfolio, day, right(step, 1)::BIGINT AS session, unit, period, mw, mwh, planned_mwh,
    price, day_ahead_price, mwh * (price - day_ahead_price) AS spread_eur, provisional, simulated,
    solve_id
FROM settlement_trades JOIN settlements USING (settlement_id);
COMMENT ON VIEW intraday_trades IS
    'What each intraday auction cleared; a purchase is negative. planned_mwh would also have cleared at the expected price. spread_eur is what a trade earned over the day-ahead price, before tax.';
