-- Two more inputs of a bid, kept so that it can be made again.

-- The price limits of a day-ahead fan and of every solve on it. Null means the day's built-in ones.
ALTER TABLE fans ADD COLUMN price_floor DOUBLE;
ALTER TABLE fans ADD COLUMN price_ceiling DOUBLE;

CREATE TABLE solve_nominations (
    solve_id BIGINT NOT NULL,
    period BIGINT NOT NULL,
    mw DOUBLE NOT NULL
);
COMMENT ON TABLE solve_nominations IS
    'The generic unit''s bilateral share, for each solve that had to hold it fixed.';
