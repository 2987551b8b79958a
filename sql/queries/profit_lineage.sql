-- What lies behind the latest profit: offers, solve, fan, portfolio text and raw files?
WITH latest AS (SELECT solve_id FROM settlements ORDER BY day DESC, solve_id DESC LIMIT 1)
SELECT portfolio, day, realized_profit,
    (SELECT count(*) FROM offers SEMI JOIN latest USING (solve_id)) AS offer_steps,
    solve_id, gap, settings, versions, fan_id, fan_method, portfolio_sha256,
    used_for, raw_file, raw_file_sha256
FROM lineage SEMI JOIN latest USING (solve_id)
ORDER BY used_for, raw_file;
