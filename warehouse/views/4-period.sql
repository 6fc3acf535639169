-- One row a run that has a [period]: what it was compared with, and the actuals that it was given.
CREATE VIEW periods AS
SELECT
    run_id,
    opening_run_id, -- The opening run; null if the opening valuation was a study file.
    opening_date, -- The opening valuation date.
    valuation_date AS closing_date, -- The closing valuation date.
    months, -- The period's length.
    earned, -- The effective yearly rate actually earned.
    expenses, -- Actual expenses, with commission.
    expense_ratio, -- Actual expenses over those expected of the policies actually in force.
    profit, -- The accounts' own profit, if it was given.
    dividends, -- Paid to shareholders.
    capital_raised -- Paid in by shareholders.
    /* columns added to periods */
FROM _store.periods JOIN _store.runs USING (run_id);

-- The analysis of surplus: one row a source.
CREATE VIEW surplus AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    source, -- expected, interest, fund_growth (with linked products), expenses, mortality, morbidity (with illness), surrenders, reinsurance (with a treaty), new_business, bonus and retained (with bonuses), data_changes, basis_change, unexplained, or their total, actual.
    sum(amount) AS amount -- Profit after tax; positive is a gain.
FROM _store.surplus_by_product
GROUP BY run_id, position, source
ORDER BY run_id, position;

-- The analysis of surplus: one row a product and source.
CREATE VIEW surplus_by_product AS
SELECT
    run_id,
    product, -- The product; null for what belongs to none.
    position, -- The order in which to show the rows, from 1.
    source, -- expected, interest, fund_growth (with linked products), expenses, mortality, morbidity (with illness), surrenders, reinsurance (with a treaty), new_business, bonus and retained (with bonuses), data_changes, basis_change, unexplained, or their total, actual.
    amount -- Profit after tax; positive is a gain.
FROM _store.surplus_by_product;

-- The analysis of surplus: one row a policy, or two if it changed product. Amounts are after tax; positive is a gain.
CREATE VIEW surplus_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy; null for what belongs to none.
    product, -- The product; null for what belongs to none.
    expected, -- Profit on the opening basis from the policies in force at the opening date.
    interest, -- From earning another rate than assumed.
    expenses, -- From spending other than assumed.
    mortality, -- From deaths other than assumed.
    surrenders, -- From lapses and surrenders other than assumed.
    new_business, -- Profit on the opening basis from the policies written in the period.
    data_changes, -- From differences between the extracts that no exit explains.
    basis_change, -- From holding reserves on the closing study instead of the opening one.
    unexplained, -- actual less all the others.
    actual -- The profit made.
    /* columns added to surplus */
FROM _store.surplus;

-- The period's expected and actual revenue accounts: one row a line.
CREATE VIEW revenue_accounts AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    line, -- premiums, investment_income, expenses, death_claims, survival_benefits, surrenders, illness_benefits (with illness), increase_in_reserves, tax, retained (with bonuses) or profit. A treaty adds ceded_premiums, ceded_commission, recoveries and increase_in_ceded_reserves.
    sum(expected) AS expected, -- On the opening basis, for the policies in force at the opening date.
    sum(new_business) AS new_business, -- On the opening basis, for the policies written in the period.
    sum(actual) AS actual -- What happened, from the extracts, the exits and the actuals.
FROM _store.revenue_accounts
GROUP BY run_id, position, line
ORDER BY run_id, position;

-- The period's expected and actual revenue accounts: one row a product and line.
CREATE VIEW revenue_accounts_by_product AS
SELECT
    run_id,
    product, -- The product; null for what belongs to none.
    position, -- The order in which to show the rows, from 1.
    line, -- premiums, investment_income, expenses, death_claims, survival_benefits, surrenders, illness_benefits (with illness), increase_in_reserves, tax, retained (with bonuses) or profit. A treaty adds ceded_premiums, ceded_commission, recoveries and increase_in_ceded_reserves.
    expected, -- On the opening basis, for the policies in force at the opening date.
    new_business, -- On the opening basis, for the policies written in the period.
    actual -- What happened, from the extracts, the exits and the actuals.
FROM _store.revenue_accounts;

-- Policy counts from the opening extract to the closing one: one row a run.
CREATE VIEW reconciliation AS
SELECT
    run_id,
    sum(opening) AS opening, -- Policies in force at the opening date.
    sum(new) AS new, -- Written in the period.
    sum(deaths) AS deaths, -- Left by death.
    sum(surrenders) AS surrenders, -- Lapsed or surrendered.
    sum(maturities) AS maturities, -- Left the extract at the end of their term.
    sum(difference) AS difference, -- closing less what the other columns lead to; see reconciliation_breaks.
    sum(closing) AS closing -- Policies in force at the closing date.
    /* sum of columns added to reconciliation */
FROM _store.reconciliation
GROUP BY run_id;

-- Policy counts from the opening extract to the closing one: one row a product.
CREATE VIEW reconciliation_by_product AS
SELECT
    run_id,
    product, -- The product.
    opening, -- Policies in force at the opening date.
    new, -- Written in the period.
    deaths, -- Left by death.
    surrenders, -- Lapsed or surrendered.
    maturities, -- Left the extract at the end of their term.
    difference, -- closing less what the other columns lead to; see reconciliation_breaks.
    closing -- Policies in force at the closing date.
    /* columns added to reconciliation */
FROM _store.reconciliation;

-- One row for each policy on which the two extracts and the exits disagree.
CREATE VIEW reconciliation_breaks AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- Its product; null if neither extract has it in force.
    reason, -- What does not agree.
    expected_count, -- How many should remain.
    closing_count, -- How many the closing extract has in force.
    data_changes -- The effect on the period's profit, after tax.
FROM _store.reconciliation_breaks;

-- The movement in embedded value: one row a step.
CREATE VIEW ev_movement AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    step, -- opening, expected_return, new_business, mortality, morbidity (with illness), surrenders, reinsurance (with a treaty), exposure, expenses, bonus and retained (with bonuses), data_changes, investment, fund_growth (with linked products), operating_assumptions, economic_assumptions, retained_economic (with bonuses), dividends_and_capital, unexplained or closing.
    sum(net_worth) AS net_worth, -- The step's effect on net worth; its level for opening and closing.
    sum(value_in_force) AS value_in_force, -- The same for value in force.
    sum(net_worth + value_in_force) AS embedded_value -- Their sum.
FROM _store.ev_movement
GROUP BY run_id, position, step
ORDER BY run_id, position;

-- The movement in embedded value: one row a product and step. Net worth itself belongs to no product.
CREATE VIEW ev_movement_by_product AS
SELECT
    run_id,
    product, -- The product; null for what belongs to none.
    position, -- The order in which to show the rows, from 1.
    step, -- opening, expected_return, new_business, mortality, morbidity (with illness), surrenders, reinsurance (with a treaty), exposure, expenses, bonus and retained (with bonuses), data_changes, investment, fund_growth (with linked products), operating_assumptions, economic_assumptions, retained_economic (with bonuses), dividends_and_capital, unexplained or closing.
    net_worth, -- The step's effect on net worth; its level for opening and closing.
    value_in_force, -- The same for value in force.
    net_worth + value_in_force AS embedded_value -- Their sum.
FROM _store.ev_movement;

-- Actual against expected exits in the period: one row a product and decrement.
CREATE VIEW experience AS
SELECT
    run_id,
    product, -- The product.
    decrement, -- deaths, or lapses, which include surrenders. A study with illness also has inceptions and recoveries.
    exposure, -- Policy-years, counting whole each step that a policy began.
    actual, -- Exits.
    expected, -- Exits on the opening basis.
    ratio, -- actual over expected; null if none were expected.
    lower, -- The lower end of the ratio's exact 95% Poisson interval.
    upper, -- Its upper end.
    credibility, -- Limited-fluctuation credibility: full at 1,082 exits.
    factor, -- The ratio, weighted with 1 by its credibility.
    actual_amount, -- Sum assured of the exits.
    expected_amount, -- The same on the opening basis.
    amount_ratio -- actual_amount over expected_amount.
FROM _store.experience
WHERE product IS NOT NULL;

-- Actual against expected exits in the period, for the whole book: one row a decrement.
CREATE VIEW experience_in_total AS
SELECT
    run_id,
    decrement, -- deaths, or lapses, which include surrenders. A study with illness also has inceptions and recoveries.
    exposure, -- Policy-years, counting whole each step that a policy began.
    actual, -- Exits.
    expected, -- Exits on the opening basis.
    ratio, -- actual over expected; null if none were expected.
    lower, -- The lower end of the ratio's exact 95% Poisson interval.
    upper, -- Its upper end.
    credibility, -- Limited-fluctuation credibility: full at 1,082 exits.
    factor, -- The ratio, weighted with 1 by its credibility.
    actual_amount, -- Sum assured of the exits.
    expected_amount, -- The same on the opening basis.
    amount_ratio -- actual_amount over expected_amount.
FROM _store.experience
WHERE product IS NULL;

-- Actual and expected exits, to add up in any grouping: one row a policy and policy year in the period. The extract's
-- own columns follow.
CREATE VIEW experience_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The product.
    policy_year, -- The policy year, from 1.
    entry_age + policy_year - 1 AS age, -- Attained age.
    exposure, -- Policy-years, counting whole each step that a policy began.
    deaths, -- Actual deaths.
    expected_deaths, -- Deaths on the opening basis.
    lapses, -- Actual lapses and surrenders.
    expected_lapses, -- The same on the opening basis.
    sex, -- M or F, if the extract gives it.
    entry_age, -- Age at issue.
    term_years, -- The term; null for life.
    sum_assured, -- For one policy.
    annual_premium, -- For one policy.
    premium_frequency, -- Premiums a year.
    mortality_loading -- The policy's own factor on mortality.
    /* columns added to exposures */
    /* attributes */
FROM _store.exposures;
