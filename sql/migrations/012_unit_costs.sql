CREATE TABLE solve_costs (
    solve_id BIGINT NOT NULL,
    unit VARCHAR NOT NULL,
    mode BIGINT NOT NULL,
    marginal_cost_from DOUBLE NOT NULL,
    marginal_cost_to DOUBLE NOT NULL,
    marginal_cost_with_tax_from DOUBLE NOT NULL,
    marginal_cost_with_tax_to DOUBLE NOT NULL,
    full_load_cost DOUBLE NOT NULL,
    startup_cost_from DOUBLE NOT NULL,
    startup_cost_to DOUBLE NOT NULL
);
COMMENT ON TABLE solve_costs IS 'The costs that each solve was made with. See the view unit_costs.';
