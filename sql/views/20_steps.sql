-- Offers that were made by hand in time may be recorded as sent only after the gate.
CREATE OR REPLACE VIEW live_days AS
SELECT portfolio, day FROM solves WHERE before_gate AND audit_passed
UNION
SELECT portfolio, day FROM sendings WHERE recorded_at < madrid_time(day + 1, 0);
COMMENT ON VIEW live_days IS
    'The days that were bid before their gate, or recorded as sent before they ended. Any other is a replay.';

-- Offers made before their gate may have been sent, so they stand whichever solve does. Others
-- stand only on a replayed day, and with their own solve.
CREATE OR REPLACE VIEW steps AS
SELECT *, counts AND row_number() OVER (
        PARTITION BY portfolio, day, step ORDER BY counts DESC, before_gate DESC, step_id DESC
    ) = 1 AS stands
FROM (
    SELECT portfolio, day, t.*, NOT t.before_gate AND l.day IS NULL AS replay,
        passed AND (t.before_gate OR (l.day IS NULL AND s.stands)) AS counts, simulated
    FROM step_log AS t JOIN solves AS s USING (solve_id) LEFT JOIN live_days AS l USING (portfolio, day)
);
COMMENT ON VIEW steps IS
    'Every attempt at offers for an auction after the day-ahead one, and whether it stands.';

CREATE OR REPLACE VIEW session_plans AS
SELECT portfolio, day, right(step, 1)::BIGINT AS session, p.* EXCLUDE (step_id), replay, simulated,
    solve_id, step_id
FROM session_plan AS p JOIN steps USING (step_id) WHERE stands;
COMMENT ON VIEW session_plans IS
    'Each unit''s programme before an intraday auction, and the range that it will run after it.';

CREATE OR REPLACE VIEW session_offers AS
SELECT portfolio, day, unit, period, side, step, price, mw, simulated, solve_id, 1::BIGINT AS session,
    offer, made_at >= madrid_time(day - 1, 15) AS replay
FROM later_intraday_steps JOIN standing_later USING (later_id)
JOIN later_log USING (later_id, solve_id)
UNION ALL
SELECT portfolio, day, unit, period, side, o.step, price, mw, simulated, solve_id,
    right(s.step, 1)::BIGINT, offer, replay
FROM session_steps AS o JOIN steps AS s USING (step_id) WHERE stands;
COMMENT ON VIEW session_offers IS
    'The standing offers for the intraday auctions, in their own periods. A replay''s were never sent.';

CREATE OR REPLACE VIEW intraday_offers AS
SELECT portfolio, day, unit, period, side, step + 5 * (offer - 1) AS step, price, mw, simulated,
    solve_id
FROM session_offers WHERE session = 1;
COMMENT ON VIEW intraday_offers IS
    'The offers for the first intraday auction, as one curve a side. session_offers has all three.';
