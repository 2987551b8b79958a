ALTER TABLE fans ADD COLUMN noise_hours DOUBLE DEFAULT 0;
COMMENT ON COLUMN fans.noise_hours IS 'Blocks are chosen on the scenarios'' departures from the mean, smoothed over this many hours.';
