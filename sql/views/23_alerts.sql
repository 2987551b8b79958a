CREATE OR REPLACE VIEW messages AS
SELECT a.*, coalesce(sent_to, []) AS sent_to, coalesce(failed_attempts, 0) AS failed_attempts,
    withdrawn_at, reason AS withdrawn_because
FROM alert_log AS a
LEFT JOIN (
    SELECT alert_id, list(channel ORDER BY channel) FILTER (delivered) AS sent_to,
        count(*) FILTER (NOT delivered) AS failed_attempts
    FROM alert_deliveries GROUP BY alert_id
) USING (alert_id)
LEFT JOIN alert_withdrawals USING (alert_id);
COMMENT ON VIEW messages IS
    'Everything for the channels: alerts, their withdrawals, and word that offers are ready.';

CREATE OR REPLACE VIEW alerts AS
SELECT alert_id, kind, portfolio, day, cause, remedy, link, run_id, raised_at, sent_to, failed_attempts
FROM messages WHERE kind NOT IN ('offers_ready', 'offers_replaced', 'withdrawn');
COMMENT ON VIEW alerts IS 'Every alert, and the channels that took it.';

CREATE OR REPLACE VIEW open_alerts AS
FROM alerts ANTI JOIN alert_withdrawals USING (alert_id) WHERE kind != 'test';
COMMENT ON VIEW open_alerts IS 'The alerts that have not been withdrawn.';
