CREATE TABLE sending_log (
    sending_id BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    path VARCHAR,
    recorded_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE sending_log IS
    'Each `mibel sent`. path is the folder or workbook that the offers were read from, if any.';
