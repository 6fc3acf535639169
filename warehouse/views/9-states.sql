-- The policies that are expected in each state at the start of each projection year. There is one row for each product
-- that has several states, year and state, with business in force apart from policies not yet issued.
CREATE VIEW yearly_policies_by_state AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    ceil(period / steps_per_year)::INTEGER AS year, -- The projection year. Year 1 starts on the valuation date.
    state, -- For two lives, who is alive: both, first or second. For illness: healthy or sick.
    policies, -- Policies in this state at the year's start.
    reserve -- Their reserves at the year's start.
FROM _store.policies_by_state JOIN _store.runs USING (run_id)
WHERE (period - 1) % steps_per_year = 0;

-- The present values of each product's own cash flows, before any reinsurance, with business in force apart from
-- policies not yet issued.
CREATE VIEW product_present_values AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    sum(pv_premiums) AS pv_premiums, -- Premiums, without those that are waived.
    sum(pv_claims) AS pv_claims, -- Death claims.
    sum(pv_illness) AS pv_illness, -- Lump sums paid on a diagnosis, and income paid to the sick.
    sum(pv_survival) AS pv_survival, -- Maturities and annuity payments.
    sum(pv_surrenders) AS pv_surrenders, -- Surrender values.
    sum(pv_expenses + pv_commission) AS pv_costs -- Expenses and commission.
FROM policy_results
GROUP BY run_id, product, in_force;
