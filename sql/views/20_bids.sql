-- The offers last recorded as sent stand against all others. Then offers made before the gate stand
-- against any made after it. Otherwise those stand whose inputs were read last. Solves from before
-- readings were recorded go by the order in which they ended.
CREATE OR REPLACE VIEW standing_solves AS
SELECT s.*, offer_profit, collateral
FROM solve_log AS s JOIN audits USING (solve_id) LEFT JOIN solve_details USING (solve_id)
LEFT JOIN (SELECT solve_id, max(sending_id) AS sending_id FROM sending_log GROUP BY ALL) USING (solve_id)
WHERE passed OR sending_id IS NOT NULL
QUALIFY row_number() OVER (
    PARTITION BY portfolio, day
    ORDER BY sending_id DESC NULLS LAST, before_gate DESC, reading_id DESC NULLS LAST, solve_id DESC
) = 1;
COMMENT ON VIEW standing_solves IS 'The one solve of each portfolio and day whose offers stand.';

CREATE OR REPLACE VIEW solves AS
SELECT s.*, passed AS audit_passed, violations, offer_profit, collateral,
    solve_id IN (SELECT solve_id FROM standing_solves) AS stands
FROM solve_log AS s LEFT JOIN audits USING (solve_id);
COMMENT ON VIEW solves IS
    'Every attempt to bid. status is optimal, time_limit, fallback, edited, infeasible or failed.';

CREATE OR REPLACE VIEW sendings AS
SELECT portfolio, day, recorded_at, path, status, audit_passed, stands, simulated, solve_id, sending_id
FROM sending_log JOIN solves USING (solve_id);
COMMENT ON VIEW sendings IS 'Each record of offers that went to OMIE. The last of a day stands.';

CREATE OR REPLACE VIEW solve_quality AS
SELECT portfolio, day, status, proven, search_gap, foresight_eur, remarks, stands, simulated, solve_id
FROM solves LEFT JOIN solve_details USING (solve_id)
WHERE audit_passed IS NOT NULL;
COMMENT ON VIEW solve_quality IS
    'Each solve that gave offers: whether it is proven, how near the search came (a share), what perfect foresight would add, and the audit''s remarks. Null where they were not recorded.';

CREATE OR REPLACE MACRO period_start(day, period, minutes) AS
    madrid_time(day, 0) + to_minutes((period - 1) * minutes);

CREATE OR REPLACE VIEW offers AS
SELECT portfolio, day, unit, period, side, step, price, mw,
    period_start(day, period, minutes) AS start_utc, minutes, status, simulated, solve_id
FROM bid_steps JOIN standing_solves USING (solve_id);
COMMENT ON VIEW offers IS
    'The standing day-ahead offers, all audited. mw is the step''s own increment; price is EUR/MWh.';

CREATE OR REPLACE VIEW schedules AS
SELECT portfolio, day, unit, period, "on", mode, bilateral_mw, futures_mw, vpp_mw,
    period_start(day, period, minutes) AS start_utc, minutes, simulated, solve_id
FROM bid_schedule JOIN standing_solves USING (solve_id);
COMMENT ON VIEW schedules IS
    'What each unit runs and delivers whatever the auction does. A block or complex order adds to it.';

CREATE OR REPLACE VIEW future_shares AS
SELECT portfolio, day, unit, period, future, mw, simulated, solve_id
FROM bid_future_shares JOIN standing_solves USING (solve_id);
COMMENT ON VIEW future_shares IS 'Each unit''s share of each future.';

CREATE OR REPLACE VIEW scenario_profits AS
SELECT portfolio, day, scenario, probability, plan_profit, p.offer_profit, simulated, solve_id
FROM solve_scenarios AS p
JOIN standing_solves USING (solve_id)
JOIN fan_scenarios USING (fan_id, scenario);
COMMENT ON VIEW scenario_profits IS
    'Profit in each scenario of the fan, in EUR: of the plan, and of the rounded offers.';

CREATE OR REPLACE VIEW standing_later AS
SELECT portfolio, day, simulated, solve_id,
    first(later_id ORDER BY raw_file_id DESC NULLS LAST, later_id) AS later_id
FROM later_log JOIN standing_solves USING (solve_id) LEFT JOIN later_programmes USING (later_id)
WHERE passed GROUP BY ALL;
COMMENT ON VIEW standing_later IS 'The re-plan after the auction that stands for each day.';

CREATE OR REPLACE VIEW reserve_offers AS
SELECT portfolio, day, unit, period, price, mw, simulated, solve_id
FROM later_reserve JOIN standing_later USING (later_id);
COMMENT ON VIEW reserve_offers IS 'Secondary reserve offers. price is in EUR per MW and hour.';
