CREATE OR REPLACE VIEW afrr_offers AS
SELECT portfolio, day, period, direction, block, price, unit, part.mw,
    CASE direction WHEN 'up' THEN up_price ELSE down_price END AS expected_price,
    replay, simulated, solve_id, step_id
FROM afrr_backing AS part JOIN afrr_blocks USING (step_id, period, direction, block)
JOIN afrr_forecast USING (step_id, period) JOIN steps USING (step_id) WHERE stands;
COMMENT ON VIEW afrr_offers IS
    'Each unit''s part of the standing secondary reserve blocks, by quarter-hour. Prices are in EUR per MW for the quarter-hour.';

CREATE OR REPLACE VIEW afrr_awards AS
SELECT portfolio, day, a.* EXCLUDE (settlement_id), mw * price AS income_eur, provisional, simulated,
    solve_id
FROM settlement_afrr AS a JOIN settlements USING (settlement_id);
COMMENT ON VIEW afrr_awards IS
    'The secondary reserve that each unit is taken to be awarded at the marginal price, in EUR per MW for the quarter-hour, and its part of what the provider did not hold.';
