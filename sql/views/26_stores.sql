CREATE OR REPLACE VIEW store_levels AS
SELECT portfolio, day, unit, first_level_mwh, level_mwh AS final_level_mwh,
    level_mwh - first_level_mwh AS change_mwh, water_value,
    water_value * (level_mwh - first_level_mwh) AS change_value, simulated, solve_id
FROM settlement_stores
JOIN settlement_states USING (settlement_id, unit)
JOIN settlements USING (settlement_id);
COMMENT ON VIEW store_levels IS
    'Each store''s level over a settled day. change_value is in EUR, and is not in the realized profit.';
