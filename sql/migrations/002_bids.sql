-- The daily job's results. Each step names the one before:
-- settlement -> solve -> fan -> portfolio version and raw files. Money is in EUR.

CREATE TABLE portfolio_versions (
    portfolio_version_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    zone VARCHAR NOT NULL,
    path VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    text VARCHAR NOT NULL,
    stored_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE portfolio_versions IS 'The text of a portfolio file, each time it had changed.';

CREATE TABLE portfolio_futures (
    portfolio_version_id BIGINT NOT NULL,
    future VARCHAR NOT NULL,
    first_day DATE,
    last_day DATE,
    mw DOUBLE NOT NULL,
    price DOUBLE NOT NULL
);

CREATE TABLE fans (
    fan_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    day DATE NOT NULL,
    stage VARCHAR NOT NULL,
    portfolio_version_id BIGINT NOT NULL,
    method VARCHAR NOT NULL,
    scenarios BIGINT NOT NULL,
    notes VARCHAR[] NOT NULL,
    simulated BOOLEAN NOT NULL,
    last_raw_file_id BIGINT NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE fans IS 'Every fan. stage is day_ahead, or later for the step after the auction.';
COMMENT ON COLUMN fans.last_raw_file_id IS 'The newest file in the store at the time, used or not.';

CREATE TABLE fan_scenarios (
    fan_id BIGINT NOT NULL,
    scenario BIGINT NOT NULL,
    probability DOUBLE NOT NULL,
    branch BIGINT
);

CREATE TABLE fan_values (
    fan_id BIGINT NOT NULL,
    scenario BIGINT NOT NULL,
    period BIGINT NOT NULL,
    day_ahead DOUBLE NOT NULL,
    reserve DOUBLE,
    intraday DOUBLE,
    wind DOUBLE,
    surplus_price DOUBLE,
    deficit_price DOUBLE
);

CREATE TABLE fan_farm_wind (
    fan_id BIGINT NOT NULL,
    farm VARCHAR NOT NULL,
    scenario BIGINT NOT NULL,
    period BIGINT NOT NULL,
    wind DOUBLE NOT NULL
);

CREATE TABLE fan_files (fan_id BIGINT NOT NULL, raw_file_id BIGINT NOT NULL);

CREATE TABLE solve_log (
    solve_id BIGINT NOT NULL,
    portfolio VARCHAR NOT NULL,
    day DATE NOT NULL,
    minutes BIGINT NOT NULL,
    portfolio_version_id BIGINT NOT NULL,
    fan_id BIGINT NOT NULL,
    previous_solve_id BIGINT,
    status VARCHAR NOT NULL,
    reason VARCHAR,
    expected_profit DOUBLE,
    objective DOUBLE,
    bound DOUBLE,
    gap DOUBLE,
    var DOUBLE,
    cvar DOUBLE,
    confidence DOUBLE NOT NULL,
    coordination_gain DOUBLE,
    so2_kg DOUBLE,
    nox_kg DOUBLE,
    co2_t DOUBLE,
    build_seconds DOUBLE,
    solve_seconds DOUBLE,
    settings VARCHAR,
    versions VARCHAR NOT NULL,
    notes VARCHAR[] NOT NULL,
    simulated BOOLEAN NOT NULL,
    before_gate BOOLEAN NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE solve_log IS 'Every attempt to bid a day. See the view solves.';
COMMENT ON COLUMN solve_log.objective IS 'What was maximised: profit, risk and the final state.';
COMMENT ON COLUMN solve_log.previous_solve_id IS 'The day before''s solve, if states came from it.';

CREATE TABLE solve_states (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    mode BIGINT NOT NULL,
    hours DOUBLE NOT NULL,
    mw DOUBLE
);
COMMENT ON TABLE solve_states IS 'How each unit stood as the day began. mode is 0 when off.';

CREATE TABLE solve_scenarios (
    solve_id BIGINT NOT NULL,
    scenario BIGINT NOT NULL,
    plan_profit DOUBLE NOT NULL,
    offer_profit DOUBLE
);

CREATE TABLE audits (
    solve_id BIGINT NOT NULL,
    passed BOOLEAN NOT NULL,
    violations VARCHAR[] NOT NULL,
    offer_profit DOUBLE,
    collateral DOUBLE
);

CREATE TABLE bid_steps (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    side VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL
);
COMMENT ON TABLE bid_steps IS 'The steps of every solve, failed audits included. Use the view offers.';

CREATE TABLE bid_schedule (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    "on" BIGINT NOT NULL,
    mode BIGINT NOT NULL,
    bilateral_mw DOUBLE NOT NULL,
    futures_mw DOUBLE NOT NULL,
    vpp_mw DOUBLE NOT NULL
);

CREATE TABLE bid_future_shares (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    future VARCHAR NOT NULL,
    mw DOUBLE NOT NULL
);

CREATE TABLE bid_blocks (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    block BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL,
    mode BIGINT NOT NULL
);

CREATE TABLE bid_complex_orders (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    fixed_term_eur BIGINT NOT NULL,
    min_mw DOUBLE NOT NULL,
    mode BIGINT NOT NULL
);

CREATE TABLE bid_recourse (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    scenario BIGINT NOT NULL,
    mode BIGINT NOT NULL,
    output_mw DOUBLE NOT NULL,
    intraday_mw DOUBLE NOT NULL,
    reserve_mw DOUBLE NOT NULL
);
COMMENT ON TABLE bid_recourse IS 'With wind or later markets: what a unit would do in each scenario.';

CREATE TABLE later_log (
    later_id BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    fan_id BIGINT NOT NULL,
    passed BOOLEAN NOT NULL,
    violations VARCHAR[] NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE later_log IS 'Each re-plan after the auction. The first to pass its audit stands.';

CREATE TABLE later_intraday_steps (
    later_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    side VARCHAR NOT NULL,
    step BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL
);

CREATE TABLE later_reserve (
    later_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    price DOUBLE NOT NULL,
    mw DOUBLE NOT NULL
);

CREATE TABLE later_schedule (
    later_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    "on" BIGINT NOT NULL,
    mode BIGINT NOT NULL,
    bilateral_mw DOUBLE NOT NULL,
    futures_mw DOUBLE NOT NULL,
    vpp_mw DOUBLE NOT NULL
);

CREATE TABLE settlement_log (
    settlement_id BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    later_id BIGINT,
    realized_profit DOUBLE NOT NULL,
    so2_kg DOUBLE,
    nox_kg DOUBLE,
    co2_t DOUBLE,
    imbalance_mwh DOUBLE NOT NULL,
    provisional BOOLEAN NOT NULL,
    flags VARCHAR[] NOT NULL,
    outcome_sha256 VARCHAR NOT NULL,
    last_raw_file_id BIGINT NOT NULL,
    made_at TIMESTAMPTZ NOT NULL,
    run_id VARCHAR
);
COMMENT ON TABLE settlement_log IS 'Every settlement. A revised price gives a new one.';

CREATE TABLE settlement_files (settlement_id BIGINT NOT NULL, raw_file_id BIGINT NOT NULL);

CREATE TABLE settlement_lines (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR,
    source VARCHAR NOT NULL,
    profit_eur DOUBLE NOT NULL
);

CREATE TABLE settlement_dispatch (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    period BIGINT NOT NULL,
    mode BIGINT,
    matched_mw DOUBLE,
    bilateral_mw DOUBLE,
    intraday_mw DOUBLE,
    reserve_mw DOUBLE,
    output_mw DOUBLE
);

CREATE TABLE settlement_accepted (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    accepted BOOLEAN NOT NULL,
    block BIGINT
);

CREATE TABLE settlement_states (
    settlement_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    mode BIGINT NOT NULL,
    hours DOUBLE NOT NULL,
    mw DOUBLE
);
COMMENT ON TABLE settlement_states IS 'How each unit stood as the day ended.';

CREATE TABLE score_log (
    score_id BIGINT NOT NULL,
    solve_id BIGINT NOT NULL,
    score VARCHAR NOT NULL,
    value DOUBLE,
    made_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE alert_log (
    alert_id BIGINT NOT NULL,
    kind VARCHAR NOT NULL,
    portfolio VARCHAR,
    day DATE,
    cause VARCHAR NOT NULL,
    remedy VARCHAR NOT NULL,
    link VARCHAR NOT NULL,
    run_id VARCHAR,
    raised_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE alert_deliveries (
    alert_id BIGINT NOT NULL,
    channel VARCHAR NOT NULL,
    delivered BOOLEAN NOT NULL,
    tried_at TIMESTAMPTZ NOT NULL
);
COMMENT ON TABLE alert_deliveries IS 'Each attempt to send an alert. channel holds no secret.';
