ALTER TABLE solve_states ADD COLUMN level_mwh DOUBLE;
COMMENT ON COLUMN solve_states.level_mwh IS 'A store''s level as the day began. Null for other units.';

ALTER TABLE settlement_states ADD COLUMN level_mwh DOUBLE;
COMMENT ON COLUMN settlement_states.level_mwh IS 'A store''s level as the day ended. Null for other units.';
