-- This view has the Solvency II figures of the business in force, from [solvency]. There is one row for each run. The
-- loss under a stress is the rise in the best estimate, added up over the policies for which it rises.
CREATE VIEW solvency AS
SELECT
    run_id,
    valuation_date, -- The date at which the business is valued.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    risk_margin, -- The present value of the cost of holding capital until the last policy ends.
    best_estimate + risk_margin AS technical_provisions, -- The best estimate plus the risk margin.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and expense inflation rises by 1 percentage point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 percentage points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 percentage points higher for 12 months.
    lapse, -- The greatest of the three lapse losses.
    life, -- Life underwriting risk. It combines mortality, longevity, expense, lapse and catastrophe, after diversification.
    interest_up, -- The change in the best estimate under the upward interest stress.
    interest_down, -- The change in the best estimate under the downward interest stress.
    basic_scr, -- The basic solvency capital requirement. It combines market, default and life risk, after diversification. It is NULL unless solvency.given has market.
    alpha -- The speed of convergence of the Smith-Wilson curve. It is NULL unless such a curve was fitted.
FROM _store.solvency JOIN _store.runs USING (run_id);

-- This view gives the technical provisions, and the bridge to them from the statutory reserve. There is one row for
-- each line of business.
CREATE VIEW solvency_by_line AS
SELECT
    run_id,
    line, -- The line of business: with_profits, linked, other_life or health.
    benefits, -- Present value of claims, survival benefits and surrenders.
    best_estimate - benefits + premiums AS expenses, -- Present value of expenses and commission.
    premiums, -- Present value of premiums.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    risk_margin, -- The line's share of the risk margin. The share is in proportion to the margin that the line would need alone.
    best_estimate + risk_margin AS technical_provisions, -- The best estimate plus the risk margin.
    surrender_value, -- The amount that would be paid if every policy that can lapse left at the valuation date.
    reserve, -- The statutory reserve, as in policy_results.
    at_earned_rate - reserve AS margins_released, -- The change from taking future profits out of the reserve. It is minus their present value at the earned rate, before tax and reinsurance.
    best_estimate - at_earned_rate AS change_of_interest -- The change from using risk-free rates in place of the basis's interest and fund growth.
FROM _store.solvency_by_line;

-- This view gives the best estimate and the stresses of each policy in force. Amounts are for the whole model point.
CREATE VIEW solvency_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The policy's product.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and expense inflation rises by 1 percentage point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 percentage points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 percentage points higher for 12 months.
    interest_up, -- The change in the best estimate under the upward interest stress.
    interest_down -- The change in the best estimate under the downward interest stress.
FROM _store.solvency_by_policy;

-- This view values and stresses the expected survivors in each future year, on today's forward rates. There is one row
-- for each year until the last policy ends.
CREATE VIEW solvency_run_off AS
SELECT
    run_id,
    year, -- The number of years from the valuation date, starting at 0.
    best_estimate, -- Present value of outgo less premiums on the risk-free curve, gross of reinsurance.
    mortality, -- The loss if rates of death rise by 15%.
    longevity, -- The loss if rates of death fall by 20%.
    expense, -- The loss if expenses and commission rise by 10%, and expense inflation rises by 1 percentage point.
    lapse_up, -- The loss if lapse rates rise by half.
    lapse_down, -- The loss if lapse rates fall by half, but by no more than 20 percentage points.
    lapse_mass, -- The loss if 40% of the policies leave at once.
    catastrophe, -- The loss if rates of death are 0.15 percentage points higher for 12 months.
    lapse, -- The greatest of the three lapse losses.
    life, -- Life underwriting risk. It combines mortality, longevity, expense, lapse and catastrophe, after diversification.
    cost -- The year's part of the risk margin, as a present value.
FROM _store.solvency_run_off;

-- This view gives the curves of [solvency] as effective yearly spot rates. There is one row for each maturity.
CREATE VIEW solvency_curves AS
SELECT
    run_id,
    year, -- The maturity in years, from 1 to 150.
    spot, -- The risk-free rate.
    up, -- The rate after the upward stress.
    down -- The rate after the downward stress.
FROM _store.solvency_curves;
