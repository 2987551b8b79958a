ALTER TABLE alert_log ADD COLUMN from_deadline BOOLEAN;
COMMENT ON COLUMN alert_log.from_deadline IS 'Raised because something was overdue, and by no run.';
ALTER TABLE alert_log ADD COLUMN attachment VARCHAR;
ALTER TABLE alert_log ADD COLUMN withdraws_alert_id BIGINT;

CREATE TABLE alert_withdrawals (
    alert_id BIGINT NOT NULL,
    reason VARCHAR NOT NULL,
    withdrawn_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE alert_withdrawals IS 'Alerts and messages that no longer hold.';
