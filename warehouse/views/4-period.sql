-- This view shows the opening valuation and the actual figures that a period was given. There is one row for each run
-- that has a [period].
CREATE VIEW periods AS
SELECT
    run_id,
    opening_run_id, -- The opening run. It is NULL if the opening valuation was a study file.
    opening_date, -- The opening valuation date.
    valuation_date AS closing_date, -- The closing valuation date.
    months, -- The length of the period in months.
    earned, -- The effective yearly rate of interest that was actually earned.
    expenses, -- The actual expenses, including commission.
    expense_ratio, -- The actual expenses divided by the expected expenses of the policies that were actually in force.
    profit, -- The profit in the company's own accounts, if it was given.
    dividends, -- Dividends paid to the shareholders.
    capital_raised -- Capital paid in by the shareholders.
    /* columns added to periods */
FROM _store.periods JOIN _store.runs USING (run_id);

-- This view is the analysis of surplus. There is one row for each source of surplus.
CREATE VIEW surplus AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    source, -- The source: expected, interest, expenses, mortality, surrenders, new_business, data_changes, basis_change or unexplained. Their total is the row actual. Linked products add fund_growth, illness adds morbidity, a treaty adds reinsurance, and bonuses add bonus and retained.
    sum(amount) AS amount -- The profit after tax from this source. A positive amount is a gain.
FROM _store.surplus_by_product
GROUP BY run_id, position, source
ORDER BY run_id, position;

-- This view is the analysis of surplus by product. There is one row for each product and source.
CREATE VIEW surplus_by_product AS
SELECT
    run_id,
    product, -- The product. It is NULL for amounts that belong to no product.
    position, -- The order in which to show the rows, from 1.
    source, -- The source: expected, interest, expenses, mortality, surrenders, new_business, data_changes, basis_change or unexplained. Their total is the row actual. Linked products add fund_growth, illness adds morbidity, a treaty adds reinsurance, and bonuses add bonus and retained.
    amount -- The profit after tax from this source. A positive amount is a gain.
FROM _store.surplus_by_product;

-- This view is the analysis of surplus by policy. A policy has one row, or two rows if it changed product. Amounts are
-- after tax, and a positive amount is a gain.
CREATE VIEW surplus_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy. It is NULL for amounts that belong to no policy.
    product, -- The product. It is NULL for amounts that belong to no product.
    expected, -- The profit expected on the opening basis, for a policy in force at the opening date.
    interest, -- The gain from earning a different rate of interest than was assumed.
    expenses, -- The gain from the difference between actual and expected expenses.
    mortality, -- The gain from the difference between actual and expected deaths.
    surrenders, -- The gain from the difference between actual and expected lapses and surrenders.
    new_business, -- The profit expected on the opening basis, for a policy written in the period.
    data_changes, -- The gain from differences between the extracts that no exit explains.
    basis_change, -- The gain from calculating reserves on the closing study in place of the opening study.
    unexplained, -- The actual profit less all the other sources.
    actual -- The actual profit.
    /* columns added to surplus */
FROM _store.surplus;

-- This view has the period's expected and actual revenue accounts. There is one row for each line of the account.
CREATE VIEW revenue_accounts AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    line, -- The line of the account: premiums, investment_income, expenses, death_claims, survival_benefits, surrenders, increase_in_reserves, tax or profit. Illness adds illness_benefits, and bonuses add retained. A treaty adds ceded_premiums, ceded_commission, recoveries and increase_in_ceded_reserves.
    sum(expected) AS expected, -- The amount expected on the opening basis, for the policies in force at the opening date.
    sum(new_business) AS new_business, -- The amount expected on the opening basis, for the policies written in the period.
    sum(actual) AS actual -- The actual amount, from the extracts, the exits and the actual figures.
FROM _store.revenue_accounts
GROUP BY run_id, position, line
ORDER BY run_id, position;

-- This view has the period's expected and actual revenue accounts by product. There is one row for each product and
-- line of the account.
CREATE VIEW revenue_accounts_by_product AS
SELECT
    run_id,
    product, -- The product. It is NULL for amounts that belong to no product.
    position, -- The order in which to show the rows, from 1.
    line, -- The line of the account: premiums, investment_income, expenses, death_claims, survival_benefits, surrenders, increase_in_reserves, tax or profit. Illness adds illness_benefits, and bonuses add retained. A treaty adds ceded_premiums, ceded_commission, recoveries and increase_in_ceded_reserves.
    expected, -- The amount expected on the opening basis, for the policies in force at the opening date.
    new_business, -- The amount expected on the opening basis, for the policies written in the period.
    actual -- The actual amount, from the extracts, the exits and the actual figures.
FROM _store.revenue_accounts;

-- This view reconciles the number of policies in the opening extract with the number in the closing extract. There is
-- one row for each run.
CREATE VIEW reconciliation AS
SELECT
    run_id,
    sum(opening) AS opening, -- Policies in force at the opening date.
    sum(new) AS new, -- Policies written in the period.
    sum(deaths) AS deaths, -- Policies that ended by death.
    sum(surrenders) AS surrenders, -- Policies that lapsed or were surrendered.
    sum(maturities) AS maturities, -- Policies that left the extract at the end of their term.
    sum(difference) AS difference, -- The closing number less the number that the other columns imply. The view reconciliation_breaks lists the policies concerned.
    sum(closing) AS closing -- Policies in force at the closing date.
    /* sum of columns added to reconciliation */
FROM _store.reconciliation
GROUP BY run_id;

-- This view reconciles the number of policies in the opening extract with the number in the closing extract. There is
-- one row for each product.
CREATE VIEW reconciliation_by_product AS
SELECT
    run_id,
    product, -- The product.
    opening, -- Policies in force at the opening date.
    new, -- Policies written in the period.
    deaths, -- Policies that ended by death.
    surrenders, -- Policies that lapsed or were surrendered.
    maturities, -- Policies that left the extract at the end of their term.
    difference, -- The closing number less the number that the other columns imply. The view reconciliation_breaks lists the policies concerned.
    closing -- Policies in force at the closing date.
    /* columns added to reconciliation */
FROM _store.reconciliation;

-- This view lists the policies on which the two extracts and the exits disagree.
CREATE VIEW reconciliation_breaks AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The policy's product. It is NULL if the policy is not in force in either extract.
    reason, -- The way in which the extracts and the exits disagree.
    expected_count, -- The number of policies that should remain.
    closing_count, -- The number of policies in force in the closing extract.
    data_changes -- The effect on the period's profit, after tax.
FROM _store.reconciliation_breaks;

-- This view is the movement in embedded value. There is one row for each step of the movement.
CREATE VIEW ev_movement AS
SELECT
    run_id,
    position, -- The order in which to show the rows, from 1.
    step, -- The step: opening, expected_return, new_business, mortality, surrenders, exposure, expenses, data_changes, investment, operating_assumptions, economic_assumptions, dividends_and_capital, unexplained or closing. Linked products add fund_growth, illness adds morbidity, and a treaty adds reinsurance. Bonuses add bonus, retained and retained_economic.
    sum(net_worth) AS net_worth, -- The change in net worth. For opening and closing, it is the net worth itself.
    sum(value_in_force) AS value_in_force, -- The change in the value in force. For opening and closing, it is the value in force itself.
    sum(net_worth + value_in_force) AS embedded_value -- The sum of net_worth and value_in_force.
FROM _store.ev_movement
GROUP BY run_id, position, step
ORDER BY run_id, position;

-- This view is the movement in embedded value by product. There is one row for each product and step of the movement.
-- The opening and closing net worth belong to no product.
CREATE VIEW ev_movement_by_product AS
SELECT
    run_id,
    product, -- The product. It is NULL for amounts that belong to no product.
    position, -- The order in which to show the rows, from 1.
    step, -- The step: opening, expected_return, new_business, mortality, surrenders, exposure, expenses, data_changes, investment, operating_assumptions, economic_assumptions, dividends_and_capital, unexplained or closing. Linked products add fund_growth, illness adds morbidity, and a treaty adds reinsurance. Bonuses add bonus, retained and retained_economic.
    net_worth, -- The change in net worth. For opening and closing, it is the net worth itself.
    value_in_force, -- The change in the value in force. For opening and closing, it is the value in force itself.
    net_worth + value_in_force AS embedded_value -- The sum of net_worth and value_in_force.
FROM _store.ev_movement;

-- This view compares the period's actual exits with the expected exits. There is one row for each product and
-- decrement.
CREATE VIEW experience AS
SELECT
    run_id,
    product, -- The product.
    decrement, -- The decrement: deaths or lapses. Lapses include surrenders. A study with illness also has inceptions and recoveries.
    exposure, -- The exposure in policy years. A step counts in full if the policy was in force at its start.
    actual, -- The actual number of exits.
    expected, -- The number of exits expected on the opening basis.
    ratio, -- The actual exits divided by the expected exits. It is NULL if no exits were expected.
    lower, -- The lower end of the ratio's exact 95% Poisson interval.
    upper, -- The upper end of the ratio's exact 95% Poisson interval.
    credibility, -- The limited-fluctuation credibility. It reaches 1 at 1,082 exits.
    factor, -- The weighted average of the ratio and 1. The credibility is the weight of the ratio.
    actual_amount, -- The sum assured of the actual exits.
    expected_amount, -- The sum assured of the exits expected on the opening basis.
    amount_ratio -- The ratio by amount: actual_amount divided by expected_amount.
FROM _store.experience
WHERE product IS NOT NULL;

-- This view compares the period's actual exits with the expected exits, for the whole book. There is one row for each
-- decrement.
CREATE VIEW experience_in_total AS
SELECT
    run_id,
    decrement, -- The decrement: deaths or lapses. Lapses include surrenders. A study with illness also has inceptions and recoveries.
    exposure, -- The exposure in policy years. A step counts in full if the policy was in force at its start.
    actual, -- The actual number of exits.
    expected, -- The number of exits expected on the opening basis.
    ratio, -- The actual exits divided by the expected exits. It is NULL if no exits were expected.
    lower, -- The lower end of the ratio's exact 95% Poisson interval.
    upper, -- The upper end of the ratio's exact 95% Poisson interval.
    credibility, -- The limited-fluctuation credibility. It reaches 1 at 1,082 exits.
    factor, -- The weighted average of the ratio and 1. The credibility is the weight of the ratio.
    actual_amount, -- The sum assured of the actual exits.
    expected_amount, -- The sum assured of the exits expected on the opening basis.
    amount_ratio -- The ratio by amount: actual_amount divided by expected_amount.
FROM _store.experience
WHERE product IS NULL;

-- This view has the actual and expected exits in detail, so that you can add them up in any grouping. There is one row
-- for each policy and policy year in the period. Any other columns of the extract come last.
CREATE VIEW experience_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The product.
    policy_year, -- The policy year, from 1.
    entry_age + policy_year - 1 AS age, -- Attained age.
    exposure, -- The exposure in policy years. A step counts in full if the policy was in force at its start.
    deaths, -- Actual deaths.
    expected_deaths, -- Deaths expected on the opening basis.
    lapses, -- Actual lapses and surrenders.
    expected_lapses, -- Lapses and surrenders expected on the opening basis.
    sex, -- The sex, M or F, if the extract gives it.
    entry_age, -- Age at issue.
    term_years, -- The term in years. It is NULL for a policy that runs for life.
    sum_assured, -- The sum assured of one policy.
    annual_premium, -- The annual premium of one policy.
    premium_frequency, -- The number of premiums in a year.
    mortality_loading -- The factor that multiplies this policy's rates of death.
    /* columns added to exposures */
    /* attributes */
FROM _store.exposures;
