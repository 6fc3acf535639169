-- One row a policy, on the base assumptions. Results are for the whole model point, and valued at the risk discount
-- rate. The extract's own columns follow.
CREATE VIEW policy_results AS
SELECT
    run_id,
    policy_id, -- The policy, as the extract names it.
    product, -- The product, as the study names it.
    count, -- How many policies the row stands for.
    in_force, -- True for business in force, false for policies not yet issued.
    reserve, -- The reserve held at the valuation date; 0 for a policy not yet issued.
    required_capital, -- The capital held at the valuation date; 0 for a policy not yet issued.
    pv_premiums, -- Present value of premiums.
    pv_claims, -- Present value of death claims.
    pv_survival, -- Present value of maturities and annuity payments.
    pv_surrenders, -- Present value of surrender values.
    pv_expenses, -- Present value of initial, regular and claim expenses.
    pv_commission, -- Present value of commission.
    npv, -- Present value of future profits after tax.
    margin, -- The profit ratio: npv over pv_premiums; null without premiums.
    irr, -- Effective yearly internal rate of return, where irr_status gives one.
    irr_status, -- in_force, no_strain, profit_first, unique, several, negative or none.
    payback_year, -- The policy year in which discounted profit stops being negative for good; null if never, or in force.
    strain, -- The deepest undiscounted cumulative loss; null in force.
    cost_of_capital, -- Present value of the cost of holding the required capital.
    sex, -- M or F, if the extract gives it.
    entry_age, -- Age at issue.
    duration_months, -- Months in force; 0 or less for a policy not yet issued.
    term_years, -- The term; null for life.
    premium_term_years, -- Years of premiums; null for the whole term.
    sum_assured, -- For one policy; an annuity's yearly amount.
    annual_premium, -- For one policy, from the extract or the rate book.
    premium_frequency, -- Premiums a year.
    mortality_loading, -- The policy's own factor on mortality.
    deferred_years, -- Years before an annuity starts.
    0::DOUBLE /* unless added to policy_results */ AS unit_reserve, -- The part of reserve that is the value of units; 0 unless unit-linked.
    0::DOUBLE /* unless added to policy_results */ AS pv_charges, -- Present value of all the charges on a unit-linked policy; otherwise 0.
    0::DOUBLE /* unless added to policy_results */ AS pv_death_guarantee, -- The part of pv_claims that is paid beyond the fund; 0 unless unit-linked.
    0::DOUBLE /* unless added to policy_results */ AS pv_maturity_guarantee, -- The part of pv_survival that is paid beyond the fund; 0 unless unit-linked.
    0::DOUBLE /* unless added to policy_results, or in the extract */ AS attached_bonus, -- For one policy, as the extract gives it; 0 unless with-profits.
    0::DOUBLE /* unless added to policy_results */ AS pv_cost_of_bonus, -- Present value of the cost of future bonuses; 0 unless with-profits.
    0::DOUBLE /* unless added to policy_results */ AS pv_retained, -- Present value of the surplus after tax that stays in the with-profits fund; 0 unless the product has shareholders.
    0::DOUBLE /* unless added to policy_results */ AS pv_illness, -- Present value of lump sums paid on a diagnosis, and of income paid to the sick; 0 without cover for illness.
    0::DOUBLE /* unless added to policy_results, or in the extract */ AS ceded_share, -- The reinsurer's share of the policy; 0 without a treaty.
    0::DOUBLE /* unless added to policy_results */ AS ceded_reserve, -- The reinsurer's share of reserve.
    0::DOUBLE /* unless added to policy_results */ AS pv_ceded_premiums, -- Present value of premiums to the reinsurer.
    0::DOUBLE /* unless added to policy_results */ AS pv_ceded_commission, -- Present value of commission from the reinsurer.
    0::DOUBLE /* unless added to policy_results */ AS pv_recoveries, -- Present value of the benefits that the reinsurer repays.
    0::DOUBLE /* unless added to policy_results */ AS ceded_npv -- Present value of the profits that are ceded, after tax; npv is net of it.
    /* columns added to policy_results */
    /* attributes */
FROM _store.policy_results;

-- The profit signature: one row a policy and projection year.
CREATE VIEW signatures AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- Its product.
    in_force, -- True for business in force, false for policies not yet issued.
    (first_year + generate_subscripts(signature, 1) - 1)::INTEGER AS year, -- Years from the valuation date; year 0 holds costs that fall on that date.
    unnest(signature) AS profit -- Expected profit after tax, undiscounted, for the whole model point.
FROM _store.policy_results;

-- The projected revenue account: one row a product and period, with business in force apart from policies not yet issued.
CREATE VIEW cash_flows_by_business AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    period, -- Steps from the valuation date to the period's end.
    ceil(period / steps_per_year)::INTEGER AS year, -- The projection year in which the period ends.
    policies, -- Policies in force at the period's start.
    deaths, -- Expected deaths.
    lapses, -- Expected lapses and surrenders.
    premiums, -- Premiums.
    investment_income, -- Interest on reserves and cash flow, less that lost on claims paid early.
    expenses, -- Initial, regular and claim expenses.
    commission, -- Commission.
    death_claims, -- Death claims.
    survival_benefits, -- Maturities and annuity payments.
    surrenders, -- Surrender values.
    closing_reserve - opening_reserve AS increase_in_reserves, -- Closing less opening reserves.
    tax, -- Tax; negative where a loss is relieved.
    profit, -- Premiums and investment income, less every outgo, the increase in reserves and tax.
    opening_reserve, -- Reserves at the period's start.
    closing_reserve, -- Reserves at its end.
    required_capital, -- Capital held through the period.
    interest_on_capital, -- What that capital earns after tax; not part of profit.
    discount_factor, -- From the period's end to the valuation date, at the risk discount rate.
    0::DOUBLE /* unless added to cash_flows */ AS unit_growth, -- The part of investment_income that is the growth of units.
    0::DOUBLE /* unless added to cash_flows */ AS cost_of_bonus, -- The cost of the bonuses that are added or paid.
    0::DOUBLE /* unless added to cash_flows */ AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid to the sick.
    0::DOUBLE /* unless added to cash_flows */ AS retained, -- The surplus after tax that stays in the with-profits fund; profit is net of it.
    0::DOUBLE /* unless added to cash_flows */ AS ceded_premiums, -- Premiums to the reinsurer.
    0::DOUBLE /* unless added to cash_flows */ AS ceded_commission, -- Commission from the reinsurer.
    0::DOUBLE /* unless added to cash_flows */ AS recoveries, -- The benefits that the reinsurer repays.
    0::DOUBLE /* unless added to cash_flows */ AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
    /* columns added to cash_flows */
FROM _store.cash_flows JOIN _store.runs USING (run_id);

-- The policies that are expected in each state. There is one row for each product that has several states, period and
-- state, with business in force apart from policies not yet issued.
CREATE VIEW policies_by_state AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    period, -- Steps from the valuation date to the period's end.
    state, -- For two lives, who is alive: both, first or second. For illness: healthy or sick.
    policies, -- Policies in this state at the period's start.
    reserve -- Their reserves at the period's start.
FROM _store.policies_by_state;

-- The projected revenue account: one row a product and period, in force and not yet issued together.
CREATE VIEW cash_flows AS
SELECT
    run_id,
    product, -- The product.
    period, -- Steps from the valuation date to the period's end.
    year, -- The projection year in which the period ends.
    sum(policies) AS policies, -- Policies in force at the period's start.
    sum(deaths) AS deaths, -- Expected deaths.
    sum(lapses) AS lapses, -- Expected lapses and surrenders.
    sum(premiums) AS premiums, -- Premiums.
    sum(investment_income) AS investment_income, -- Interest on reserves and cash flow, less that lost on claims paid early.
    sum(expenses) AS expenses, -- Initial, regular and claim expenses.
    sum(commission) AS commission, -- Commission.
    sum(death_claims) AS death_claims, -- Death claims.
    sum(survival_benefits) AS survival_benefits, -- Maturities and annuity payments.
    sum(surrenders) AS surrenders, -- Surrender values.
    sum(increase_in_reserves) AS increase_in_reserves, -- Closing less opening reserves.
    sum(tax) AS tax, -- Tax; negative where a loss is relieved.
    sum(profit) AS profit, -- Premiums and investment income, less every outgo, the increase in reserves and tax.
    sum(opening_reserve) AS opening_reserve, -- Reserves at the period's start.
    sum(closing_reserve) AS closing_reserve, -- Reserves at its end.
    sum(required_capital) AS required_capital, -- Capital held through the period.
    sum(interest_on_capital) AS interest_on_capital, -- What that capital earns after tax; not part of profit.
    discount_factor, -- From the period's end to the valuation date, at the risk discount rate.
    sum(unit_growth) AS unit_growth, -- The part of investment_income that is the growth of units.
    sum(cost_of_bonus) AS cost_of_bonus, -- The cost of the bonuses that are added or paid.
    sum(illness_benefits) AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid to the sick.
    sum(retained) AS retained, -- The surplus after tax that stays in the with-profits fund; profit is net of it.
    sum(ceded_premiums) AS ceded_premiums, -- Premiums to the reinsurer.
    sum(ceded_commission) AS ceded_commission, -- Commission from the reinsurer.
    sum(recoveries) AS recoveries, -- The benefits that the reinsurer repays.
    sum(increase_in_ceded_reserves) AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
    /* sum of columns added to cash_flows */
FROM cash_flows_by_business
GROUP BY ALL;

-- Totals of policy_results: one row a product, with business in force apart from policies not yet issued.
CREATE VIEW product_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    count(*) AS model_points, -- Rows of the extract.
    sum(count) AS policies, -- The policies that they stand for.
    sum(count * sum_assured) AS sum_assured, -- Total sum assured.
    sum(reserve) AS reserve, -- Reserves held at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of future profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of holding the required capital.
    sum(npv) - sum(cost_of_capital) AS value, -- npv less cost_of_capital.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin, -- npv over pv_premiums, which the report calls the profit ratio.
    median(irr) AS median_irr -- The median over the model points that have an IRR.
FROM _store.policy_results
GROUP BY ALL;

-- Totals for each product that has units or charges, with business in force apart from policies not yet issued.
CREATE VIEW unit_linked_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    sum(count) AS policies, -- Policies.
    sum(unit_reserve) AS unit_reserve, -- The value of their units at the valuation date.
    sum(reserve - unit_reserve) AS non_unit_reserve, -- The rest of their reserves.
    sum(pv_charges) AS pv_charges, -- Present value of all their charges.
    sum(pv_death_guarantee) AS pv_death_guarantee, -- Present value of what is paid on death beyond the fund.
    sum(pv_maturity_guarantee) AS pv_maturity_guarantee, -- Present value of what is paid at maturity beyond the fund.
    sum(pv_expenses + pv_commission) AS pv_costs, -- Present value of expenses and commission.
    sum(npv) AS npv -- Present value of future profits after tax.
FROM policy_results
GROUP BY run_id, product, in_force
HAVING max(greatest(unit_reserve, abs(pv_charges), pv_death_guarantee, pv_maturity_guarantee)) > 0;

-- The value of the company: one row a run.
CREATE VIEW embedded_value AS
SELECT
    run_id,
    valuation_date, -- The date at which the business is valued.
    net_worth, -- Shareholders' own funds, as the study gives them or rolled forward, required capital included.
    required_capital, -- The part of net worth that backs the business in force.
    net_worth - required_capital AS free_surplus, -- The rest of net worth.
    pvfp, -- Present value of future profits of the business in force.
    cost_of_capital, -- Present value of the cost of holding its required capital.
    value_in_force, -- pvfp less cost_of_capital.
    embedded_value, -- net_worth plus value_in_force.
    goodwill, -- npv less cost of capital, over policies not yet issued and planned sales.
    appraisal_value, -- embedded_value plus goodwill.
    time_value_in_force AS time_value_of_guarantees, -- For the unit-linked business in force; null without [scenarios].
    embedded_value - time_value_in_force AS embedded_value_after_guarantees -- embedded_value less that time value.
FROM _store.embedded_value JOIN _store.runs USING (run_id) LEFT JOIN _store.scenario_summary USING (run_id);
