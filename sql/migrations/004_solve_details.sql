-- Which inputs are the newest, and what a solve proved. Earlier solves have no rows here.

CREATE TABLE input_readings (
    reading_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    day DATE NOT NULL,
    read_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE input_readings IS
    'Each time a bid read its inputs. reading_id gives the order, whatever the clocks say.';

CREATE TABLE solve_details (
    solve_id BIGINT NOT NULL,
    reading_id BIGINT NOT NULL,
    proven BOOLEAN NOT NULL,
    search_gap DOUBLE,
    foresight_eur DOUBLE,
    remarks VARCHAR[] NOT NULL
);
COMMENT ON TABLE solve_details IS 'One row for each solve that gave offers. See the view solve_quality.';

CREATE TABLE later_notes (later_id BIGINT NOT NULL, note VARCHAR NOT NULL);
COMMENT ON TABLE later_notes IS 'The units that a re-plan left without offers, and why.';
