-- This view has the results of each policy on the base assumptions. Results are for the whole model point, and present
-- values use the risk discount rate. Any other columns of the extract come last.
CREATE VIEW policy_results AS
SELECT
    run_id,
    policy_id, -- The policy, as the extract names it.
    product, -- The product, as the study names it.
    count, -- The number of policies that the row stands for.
    in_force, -- True for business in force, and false for policies not yet issued.
    reserve, -- The reserve at the valuation date. It is 0 for a policy not yet issued.
    required_capital, -- The required capital at the valuation date. It is 0 for a policy not yet issued.
    pv_premiums, -- Present value of premiums.
    pv_claims, -- Present value of death claims.
    pv_survival, -- Present value of maturities and annuity payments.
    pv_surrenders, -- Present value of surrender values.
    pv_expenses, -- Present value of initial, regular and claim expenses.
    pv_commission, -- Present value of commission.
    npv, -- Present value of future profits after tax.
    margin, -- The profit ratio, which is npv divided by pv_premiums. It is NULL if there are no premiums.
    irr, -- The effective yearly internal rate of return. If it is NULL, irr_status says why.
    irr_status, -- The result of the search for an IRR: in_force, no_strain, profit_first, unique, several, negative or none.
    payback_year, -- The policy year in which the discounted total of profits stops being negative for the last time. It is NULL if that never happens, or if the policy is in force.
    strain, -- The largest cumulative loss, without discounting. It is NULL for a policy in force.
    cost_of_capital, -- Present value of the cost of holding the required capital.
    sex, -- The sex, M or F, if the extract gives it.
    entry_age, -- Age at issue.
    duration_months, -- The number of months in force. It is 0 or less for a policy not yet issued.
    term_years, -- The term in years. It is NULL for a policy that runs for life.
    premium_term_years, -- The number of years for which premiums are paid. It is NULL if they are paid for the whole term.
    sum_assured, -- The sum assured of one policy. For an annuity, it is the yearly amount.
    annual_premium, -- The annual premium of one policy, from the extract or the rate book.
    premium_frequency, -- The number of premiums in a year.
    mortality_loading, -- The factor that multiplies this policy's rates of death.
    deferred_years, -- The number of years from issue until an annuity starts.
    0::DOUBLE /* unless added to policy_results */ AS unit_reserve, -- The value of the units, which is part of reserve. It is 0 unless the policy is unit-linked.
    0::DOUBLE /* unless added to policy_results */ AS pv_charges, -- Present value of all the charges. It is 0 unless the policy is unit-linked.
    0::DOUBLE /* unless added to policy_results */ AS pv_death_guarantee, -- The part of pv_claims that is paid in excess of the fund. It is 0 unless the policy is unit-linked.
    0::DOUBLE /* unless added to policy_results */ AS pv_maturity_guarantee, -- The part of pv_survival that is paid in excess of the fund. It is 0 unless the policy is unit-linked.
    0::DOUBLE /* unless added to policy_results, or in the extract */ AS attached_bonus, -- The attached bonus of one policy, as the extract gives it. It is 0 unless the policy is with-profits.
    0::DOUBLE /* unless added to policy_results */ AS pv_cost_of_bonus, -- Present value of the cost of future bonuses. It is 0 unless the policy is with-profits.
    0::DOUBLE /* unless added to policy_results */ AS pv_retained, -- Present value of the surplus after tax that stays in the with-profits fund. It is 0 unless the product sets shareholders.
    0::DOUBLE /* unless added to policy_results */ AS pv_illness, -- Present value of lump sums paid on a diagnosis, and of income paid during sickness. It is 0 unless the policy covers illness.
    0::DOUBLE /* unless added to policy_results, or in the extract */ AS ceded_share, -- The reinsurer's share of the policy. It is 0 if there is no treaty.
    0::DOUBLE /* unless added to policy_results */ AS ceded_reserve, -- The reinsurer's share of the reserve.
    0::DOUBLE /* unless added to policy_results */ AS pv_ceded_premiums, -- Present value of the premiums paid to the reinsurer.
    0::DOUBLE /* unless added to policy_results */ AS pv_ceded_commission, -- Present value of the commission received from the reinsurer.
    0::DOUBLE /* unless added to policy_results */ AS pv_recoveries, -- Present value of the benefits that the reinsurer repays.
    0::DOUBLE /* unless added to policy_results */ AS ceded_npv -- Present value of the ceded profits, after tax. It has already been deducted from npv.
    /* columns added to policy_results */
    /* attributes */
FROM _store.policy_results;

-- This view has the profit signatures. There is one row for each policy and projection year.
CREATE VIEW signatures AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The policy's product.
    in_force, -- True for business in force, and false for policies not yet issued.
    (first_year + generate_subscripts(signature, 1) - 1)::INTEGER AS year, -- The number of years from the valuation date. Year 0 has the costs that fall on that date.
    unnest(signature) AS profit -- The expected profit after tax for the whole model point, without discounting.
FROM _store.policy_results;

-- This view is the projected revenue account. There is one row for each product and step. Business in force and
-- policies not yet issued have separate rows.
CREATE VIEW cash_flows_by_business AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    period, -- The number of steps from the valuation date to the end of this step.
    ceil(period / steps_per_year)::INTEGER AS year, -- The projection year in which the step ends.
    policies, -- The number of policies in force at the start of the step.
    deaths, -- The expected number of deaths.
    lapses, -- The expected number of lapses and surrenders.
    premiums, -- Premiums.
    investment_income, -- Interest on reserves and cash flows, less the interest lost on claims that are paid before the end of the step.
    expenses, -- Initial, regular and claim expenses.
    commission, -- Commission.
    death_claims, -- Death claims.
    survival_benefits, -- Maturities and annuity payments.
    surrenders, -- Surrender values.
    closing_reserve - opening_reserve AS increase_in_reserves, -- Closing reserves less opening reserves.
    tax, -- Tax. It is negative when a loss gets tax relief.
    profit, -- Profit after tax. It is the income less all outgo, the increase in reserves and tax.
    opening_reserve, -- Reserves at the start of the step.
    closing_reserve, -- Reserves at the end of the step.
    required_capital, -- The required capital that is held during the step.
    interest_on_capital, -- Interest on the required capital, after tax. It is not part of profit.
    discount_factor, -- The factor that discounts from the end of the step to the valuation date, at the risk discount rate.
    0::DOUBLE /* unless added to cash_flows */ AS unit_growth, -- The growth of the units, which is part of investment_income.
    0::DOUBLE /* unless added to cash_flows */ AS cost_of_bonus, -- The cost of the bonuses that are added or paid.
    0::DOUBLE /* unless added to cash_flows */ AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid during sickness.
    0::DOUBLE /* unless added to cash_flows */ AS retained, -- The surplus after tax that stays in the with-profits fund. It has already been deducted from profit.
    0::DOUBLE /* unless added to cash_flows */ AS ceded_premiums, -- Premiums paid to the reinsurer.
    0::DOUBLE /* unless added to cash_flows */ AS ceded_commission, -- Commission received from the reinsurer.
    0::DOUBLE /* unless added to cash_flows */ AS recoveries, -- The benefits that the reinsurer repays.
    0::DOUBLE /* unless added to cash_flows */ AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
    /* columns added to cash_flows */
FROM _store.cash_flows JOIN _store.runs USING (run_id);

-- This view shows how many policies are expected in each state. It covers the products that have several states. There
-- is one row for each product, step and state. Business in force and policies not yet issued have separate rows.
CREATE VIEW policies_by_state AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    period, -- The number of steps from the valuation date to the end of this step.
    state, -- The state. For two lives, it says who is alive: both, first or second. For illness, it is healthy or sick.
    policies, -- The number of policies in this state at the start of the step.
    reserve -- The reserves of these policies at the start of the step.
FROM _store.policies_by_state;

-- This view is the projected revenue account. There is one row for each product and step. Business in force and
-- policies not yet issued are added together.
CREATE VIEW cash_flows AS
SELECT
    run_id,
    product, -- The product.
    period, -- The number of steps from the valuation date to the end of this step.
    year, -- The projection year in which the step ends.
    sum(policies) AS policies, -- The number of policies in force at the start of the step.
    sum(deaths) AS deaths, -- The expected number of deaths.
    sum(lapses) AS lapses, -- The expected number of lapses and surrenders.
    sum(premiums) AS premiums, -- Premiums.
    sum(investment_income) AS investment_income, -- Interest on reserves and cash flows, less the interest lost on claims that are paid before the end of the step.
    sum(expenses) AS expenses, -- Initial, regular and claim expenses.
    sum(commission) AS commission, -- Commission.
    sum(death_claims) AS death_claims, -- Death claims.
    sum(survival_benefits) AS survival_benefits, -- Maturities and annuity payments.
    sum(surrenders) AS surrenders, -- Surrender values.
    sum(increase_in_reserves) AS increase_in_reserves, -- Closing reserves less opening reserves.
    sum(tax) AS tax, -- Tax. It is negative when a loss gets tax relief.
    sum(profit) AS profit, -- Profit after tax. It is the income less all outgo, the increase in reserves and tax.
    sum(opening_reserve) AS opening_reserve, -- Reserves at the start of the step.
    sum(closing_reserve) AS closing_reserve, -- Reserves at the end of the step.
    sum(required_capital) AS required_capital, -- The required capital that is held during the step.
    sum(interest_on_capital) AS interest_on_capital, -- Interest on the required capital, after tax. It is not part of profit.
    discount_factor, -- The factor that discounts from the end of the step to the valuation date, at the risk discount rate.
    sum(unit_growth) AS unit_growth, -- The growth of the units, which is part of investment_income.
    sum(cost_of_bonus) AS cost_of_bonus, -- The cost of the bonuses that are added or paid.
    sum(illness_benefits) AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid during sickness.
    sum(retained) AS retained, -- The surplus after tax that stays in the with-profits fund. It has already been deducted from profit.
    sum(ceded_premiums) AS ceded_premiums, -- Premiums paid to the reinsurer.
    sum(ceded_commission) AS ceded_commission, -- Commission received from the reinsurer.
    sum(recoveries) AS recoveries, -- The benefits that the reinsurer repays.
    sum(increase_in_ceded_reserves) AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
    /* sum of columns added to cash_flows */
FROM cash_flows_by_business
GROUP BY ALL;

-- This view adds up policy_results by product. Business in force and policies not yet issued have separate rows.
CREATE VIEW product_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    count(*) AS model_points, -- The number of rows of the extract.
    sum(count) AS policies, -- The number of policies that these rows stand for.
    sum(count * sum_assured) AS sum_assured, -- Total sum assured.
    sum(reserve) AS reserve, -- Reserves held at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of future profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of holding the required capital.
    sum(npv) - sum(cost_of_capital) AS value, -- The value after the cost of capital: npv less cost_of_capital.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin, -- The profit ratio, which is npv divided by pv_premiums.
    median(irr) AS median_irr -- The median IRR of the model points that have an IRR.
FROM _store.policy_results
GROUP BY ALL;

-- This view has the totals of each product that has units or charges. Business in force and policies not yet issued
-- have separate rows.
CREATE VIEW unit_linked_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    sum(count) AS policies, -- The number of policies.
    sum(unit_reserve) AS unit_reserve, -- The value of the units at the valuation date.
    sum(reserve - unit_reserve) AS non_unit_reserve, -- The reserves that are held in addition to the units.
    sum(pv_charges) AS pv_charges, -- Present value of all the charges.
    sum(pv_death_guarantee) AS pv_death_guarantee, -- Present value of the death benefits in excess of the fund.
    sum(pv_maturity_guarantee) AS pv_maturity_guarantee, -- Present value of the maturity benefits in excess of the fund.
    sum(pv_expenses + pv_commission) AS pv_costs, -- Present value of expenses and commission.
    sum(npv) AS npv -- Present value of future profits after tax.
FROM policy_results
GROUP BY run_id, product, in_force
HAVING max(greatest(unit_reserve, abs(pv_charges), pv_death_guarantee, pv_maturity_guarantee)) > 0;

-- This view gives the value of the company. There is one row for each run.
CREATE VIEW embedded_value AS
SELECT
    run_id,
    valuation_date, -- The date at which the business is valued.
    net_worth, -- The shareholders' own funds, including the required capital. The study gives this amount, or the run rolls it forward.
    required_capital, -- The part of net worth that backs the business in force.
    net_worth - required_capital AS free_surplus, -- Net worth less the required capital.
    pvfp, -- Present value of future profits of the business in force.
    cost_of_capital, -- Present value of the cost of holding the required capital of the business in force.
    value_in_force, -- The value in force: pvfp less cost_of_capital.
    embedded_value, -- The embedded value: net_worth plus value_in_force.
    goodwill, -- The NPV less the cost of capital, for policies not yet issued and for planned sales.
    appraisal_value, -- The embedded value plus goodwill.
    time_value_in_force AS time_value_of_guarantees, -- The time value of the guarantees of the unit-linked business in force. It is NULL unless the study has [scenarios].
    embedded_value - time_value_in_force AS embedded_value_after_guarantees -- The embedded value less time_value_of_guarantees.
FROM _store.embedded_value JOIN _store.runs USING (run_id) LEFT JOIN _store.scenario_summary USING (run_id);
