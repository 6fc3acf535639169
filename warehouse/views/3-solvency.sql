-- Solvency II for the business in force, from [solvency]: one row a run. A loss is the rise in the best estimate,
-- added up over the policies for which it rises.
CREATE VIEW solvency AS
SELECT
    run_id,
    valuation_date, -- The date at which the business is valued.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    risk_margin, -- The present value of the cost of holding capital until the last policy ends.
    best_estimate + risk_margin AS technical_provisions, -- The best estimate plus the risk margin.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and their inflation by 1 point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 points higher for 12 months.
    lapse, -- The greatest of the three lapse losses.
    life, -- Life underwriting risk: mortality, longevity, expense, lapse and catastrophe, after diversification.
    interest_up, -- The change in the best estimate on the upward curve.
    interest_down, -- The change in the best estimate on the downward curve.
    basic_scr, -- Market, default and life risk after diversification; null unless solvency.given has market.
    alpha -- The speed of convergence of the Smith-Wilson curve; null unless it was fitted.
FROM _store.solvency JOIN _store.runs USING (run_id);

-- The technical provisions, and the way to them from the reserve: one row a line of business.
CREATE VIEW solvency_by_line AS
SELECT
    run_id,
    line, -- with_profits, linked, other_life or health.
    benefits, -- Present value of claims, survival benefits and surrenders.
    best_estimate - benefits + premiums AS expenses, -- Present value of expenses and commission.
    premiums, -- Present value of premiums.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    risk_margin, -- A share of the whole risk margin, in proportion to the margin that the line would need alone.
    best_estimate + risk_margin AS technical_provisions, -- The best estimate plus the risk margin.
    surrender_value, -- What would be paid if every policy that may lapse left at the valuation date.
    reserve, -- The statutory reserve, as in policy_results.
    at_earned_rate - reserve AS margins_released, -- Less the future profits before tax and reinsurance, discounted at the earned rate.
    best_estimate - at_earned_rate AS change_of_interest -- The effect of risk-free rates, in place of the basis's interest and fund growth.
FROM _store.solvency_by_line;

-- The best estimate and its stresses: one row a policy in force. Amounts are for the whole model point.
CREATE VIEW solvency_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- Its product.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and their inflation by 1 point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 points higher for 12 months.
    interest_up, -- The change in the best estimate on the upward curve.
    interest_down -- The change in the best estimate on the downward curve.
FROM _store.solvency_by_policy;

-- The expected survivors, valued and stressed again on today's forward rates: one row a year with cover left.
CREATE VIEW solvency_run_off AS
SELECT
    run_id,
    year, -- Years from the valuation date, from 0.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and their inflation by 1 point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 points higher for 12 months.
    lapse, -- The greatest of the three lapse losses.
    life, -- Life underwriting risk: mortality, longevity, expense, lapse and catastrophe, after diversification.
    cost -- The year's part of the risk margin, as a present value.
FROM _store.solvency_run_off;

-- The curves of [solvency], as effective yearly spot rates: one row a maturity.
CREATE VIEW solvency_curves AS
SELECT
    run_id,
    year, -- The maturity in years, from 1 to 150.
    spot, -- The risk-free rate.
    up, -- The rate after the upward stress.
    down -- The rate after the downward stress.
FROM _store.solvency_curves;
