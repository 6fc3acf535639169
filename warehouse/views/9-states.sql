-- This view shows how many policies are expected in each state at the start of each projection year. It covers the
-- products that have several states. There is one row for each product, year and state. Business in force and policies
-- not yet issued have separate rows.
CREATE VIEW yearly_policies_by_state AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    ceil(period / steps_per_year)::INTEGER AS year, -- The projection year. Year 1 starts on the valuation date.
    state, -- The state. For two lives, it says who is alive: both, first or second. For illness, it is healthy or sick.
    policies, -- The number of policies in this state at the start of the year.
    reserve -- The reserves of these policies at the start of the year.
FROM _store.policies_by_state JOIN _store.runs USING (run_id)
WHERE (period - 1) % steps_per_year = 0;

-- This view has the present values of each product's cash flows, before any reinsurance. Business in force and policies
-- not yet issued have separate rows.
CREATE VIEW product_present_values AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums. Waived premiums are not included.
    sum(pv_claims) AS pv_claims, -- Present value of death claims.
    sum(pv_illness) AS pv_illness, -- Present value of lump sums paid on a diagnosis, and of income paid during sickness.
    sum(pv_survival) AS pv_survival, -- Present value of maturities and annuity payments.
    sum(pv_surrenders) AS pv_surrenders, -- Present value of surrender values.
    sum(pv_expenses + pv_commission) AS pv_costs -- Present value of expenses and commission.
FROM policy_results
GROUP BY run_id, product, in_force;
