-- A future may be financial, shaped by hour or peak load. Earlier ones are physical base load.

ALTER TABLE portfolio_futures ADD COLUMN settlement VARCHAR DEFAULT 'physical';
ALTER TABLE portfolio_futures ADD COLUMN is_peak_load BOOLEAN DEFAULT false;
-- The MW in each hour of a day on which it delivers. Null for base load with one mw.
ALTER TABLE portfolio_futures ADD COLUMN mw_by_hour DOUBLE[];
