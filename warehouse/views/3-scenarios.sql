-- This view gives the cost of guarantees, from [scenarios]. There is one row for each unit-linked policy. Amounts are
-- for the whole model point. Each path is discounted with its own deflator.
CREATE VIEW guarantee_costs AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The policy's product.
    in_force, -- True for business in force, and false for policies not yet issued.
    certainty_equivalent, -- Present value of profits on the risk-free path, on which every asset earns the risk-free rate.
    stochastic_value, -- The mean present value of profits over all the paths.
    standard_error, -- The standard error of stochastic_value. It is also the standard error of time_value.
    time_value, -- The time value of the guarantees: certainty_equivalent less stochastic_value.
    intrinsic_cost, -- Present value of the death and maturity guarantees on the risk-free path.
    pv_charges, -- The mean present value of charges.
    pv_death_guarantee, -- The mean present value of the death benefits in excess of the fund.
    pv_maturity_guarantee -- The mean present value of the maturity benefits in excess of the fund.
FROM _store.guarantee_costs;

-- This view has the results of the unit-linked policies on each path. There is one row for each scenario and product.
-- Business in force and policies not yet issued have separate rows.
CREATE VIEW scenario_results AS
SELECT
    run_id,
    scenario, -- The scenario's number. A long file gives this number. In a wide file, or among generated paths, it is the scenario's position.
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    npv, -- Present value of future profits after tax.
    pv_charges, -- Present value of charges.
    pv_death_guarantee, -- Present value of the death benefits in excess of the fund.
    pv_maturity_guarantee -- Present value of the maturity benefits in excess of the fund.
FROM _store.scenario_results;

-- This view summarises the results of all unit-linked policies over the paths. There is one row for each run. Business
-- in force and policies not yet issued are added together.
CREATE VIEW scenario_summary AS
SELECT
    run_id,
    valuation_date, -- The date at which the business is valued.
    scenarios, -- The number of paths.
    certainty_equivalent, -- Present value of profits on the risk-free path, on which every asset earns the risk-free rate.
    stochastic_value, -- The mean present value of profits over all the paths.
    standard_error, -- The standard error of stochastic_value. It is also the standard error of time_value.
    time_value, -- The time value of the guarantees: certainty_equivalent less stochastic_value.
    intrinsic_cost, -- Present value of the death and maturity guarantees on the risk-free path.
    pv_charges, -- The mean present value of charges.
    pv_death_guarantee, -- The mean present value of the death benefits in excess of the fund.
    pv_maturity_guarantee, -- The mean present value of the maturity benefits in excess of the fund.
    percentile_1, -- The 1st percentile of the present value of profits.
    percentile_5, -- The 5th percentile of the present value of profits.
    percentile_50, -- The median present value of profits.
    percentile_95, -- The 95th percentile of the present value of profits.
    cte_70, -- The conditional tail expectation at 70%. It is the mean present value of profits on the worst 30% of the paths.
    cte_95 -- The conditional tail expectation at 95%. It is the mean present value of profits on the worst 5% of the paths.
FROM _store.scenario_summary JOIN _store.runs USING (run_id);

-- This view shows whether the paths are risk-neutral and fit the curve. There is one row for each whole year until the
-- last unit-linked policy ends.
CREATE VIEW martingale_tests AS
SELECT
    run_id,
    year, -- The number of years from the valuation date.
    deflator_ratio, -- The mean deflator divided by the curve's discount factor. It should be 1.
    deflator_error, -- The standard error of deflator_ratio.
    equity_ratio, -- The mean of the equity index times the deflator. It should be 1.
    equity_error, -- The standard error of equity_ratio.
    passed -- True if both ratios are within 4 standard errors of 1.
FROM _store.martingale_tests;

-- This view shows how widely the paths spread. There is one row for each series and whole year.
CREATE VIEW path_percentiles AS
SELECT
    run_id,
    series, -- The series: equity or interest. Equity is the total return index, which starts at 1. Interest is the rate that cash earned in the year.
    year, -- The number of years from the valuation date.
    percentile_5, -- The 5th percentile over the paths.
    percentile_25, -- The 25th percentile over the paths.
    percentile_50, -- The median over the paths.
    percentile_75, -- The 75th percentile over the paths.
    percentile_95 -- The 95th percentile over the paths.
FROM _store.path_percentiles;

-- This view adds up guarantee_costs by product. Business in force and policies not yet issued have separate rows.
CREATE VIEW guarantees_by_product AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    sum(certainty_equivalent) AS certainty_equivalent, -- Present value of profits on the risk-free path.
    sum(stochastic_value) AS stochastic_value, -- The mean present value of profits over all the paths.
    sum(time_value) AS time_value, -- The time value of the guarantees: certainty_equivalent less stochastic_value.
    sum(intrinsic_cost) AS intrinsic_cost -- Present value of the death and maturity guarantees on the risk-free path.
FROM _store.guarantee_costs
GROUP BY ALL;

-- This view adds up scenario_results for each scenario.
CREATE VIEW scenario_totals AS
SELECT
    run_id,
    scenario, -- The scenario.
    sum(npv) AS npv -- Present value of future profits after tax, for all the unit-linked policies.
FROM _store.scenario_results
GROUP BY ALL;
