CREATE OR REPLACE VIEW alerts AS
SELECT a.*, coalesce(sent_to, []) AS sent_to, coalesce(failed_attempts, 0) AS failed_attempts
FROM alert_log AS a
LEFT JOIN (
    SELECT alert_id, list(channel ORDER BY channel) FILTER (delivered) AS sent_to,
        count(*) FILTER (NOT delivered) AS failed_attempts
    FROM alert_deliveries GROUP BY alert_id
) USING (alert_id);
COMMENT ON VIEW alerts IS 'Every alert, and the channels that took it.';
