-- This view has the IFRS 17 figures of each group of contracts that was in force at some time in the period. The
-- figures are gross of reinsurance.
CREATE VIEW ifrs17_by_group AS
SELECT
    run_id,
    group_id, -- The group of contracts.
    present_value, -- The present value of future outgo less premiums, at current rates.
    risk_adjustment, -- The risk adjustment for non-financial risk.
    csm, -- The contractual service margin, which is the profit that is not yet earned.
    present_value + risk_adjustment + csm AS liability, -- The sum of present_value, risk_adjustment and csm. A negative amount is an asset.
    loss_component, -- The part of the liability that is for losses already recognised.
    acquisition, -- Acquisition costs that have been paid and are not yet amortised.
    revenue, -- Insurance revenue in the period. It is NULL in a first run.
    service_expenses, -- Insurance service expenses, including losses on onerous groups and their reversal. They are NULL in a first run.
    finance_expenses, -- Insurance finance expenses, which are interest and the effect of changes in rates. They are NULL in a first run.
    revenue - service_expenses - finance_expenses AS profit -- Revenue less service and finance expenses, before the return on assets and before tax. It is NULL in a first run.
FROM _store.ifrs17_groups;

-- This view has the IFRS 17 totals under the general model. There is one row for each run. The figures are gross of
-- reinsurance, and they do not include the products in ifrs17_left_out.
CREATE VIEW ifrs17 AS
SELECT
    run_id,
    valuation_date, -- The valuation date.
    opening_date, -- The start of the period. It is NULL in a first run, which shows no movements.
    coalesce(sum(present_value), 0) AS present_value, -- The present value of future outgo less premiums, at current rates.
    coalesce(sum(risk_adjustment), 0) AS risk_adjustment, -- The risk adjustment for non-financial risk.
    coalesce(sum(csm), 0) AS csm, -- The contractual service margin, which is the profit that is not yet earned.
    coalesce(sum(liability), 0) AS liability, -- The sum of present_value, risk_adjustment and csm. A negative amount is an asset.
    coalesce(sum(loss_component), 0) AS loss_component, -- The part of the liability that is for losses already recognised.
    coalesce(sum(acquisition), 0) AS acquisition, -- Acquisition costs that have been paid and are not yet amortised.
    CASE WHEN opening_date IS NOT NULL THEN coalesce(sum(revenue), 0) END AS revenue, -- Insurance revenue in the period. It is NULL in a first run.
    CASE WHEN opening_date IS NOT NULL THEN coalesce(sum(service_expenses), 0) END AS service_expenses, -- Insurance service expenses, including losses on onerous groups and their reversal. They are NULL in a first run.
    CASE WHEN opening_date IS NOT NULL THEN coalesce(sum(finance_expenses), 0) END AS finance_expenses, -- Insurance finance expenses, which are interest and the effect of changes in rates. They are NULL in a first run.
    CASE WHEN opening_date IS NOT NULL THEN coalesce(sum(profit), 0) END AS profit -- Revenue less service and finance expenses, before the return on assets and before tax. It is NULL in a first run.
FROM _store.ifrs17_runs JOIN runs USING (run_id) LEFT JOIN ifrs17_by_group USING (run_id)
GROUP BY run_id, valuation_date, opening_date;

-- This view is the reconciliation of paragraph 101 of IFRS 17, for each group. A first run has no rows.
CREATE VIEW ifrs17_components_by_group AS
SELECT
    run_id,
    group_id, -- The group of contracts.
    position, -- The order of the rows, from 1.
    source, -- The name of the row: opening, a movement, unexplained or closing. The unexplained amount is the closing balance less all the other rows.
    present_value, -- The present value of future outgo less premiums, at current rates.
    risk_adjustment, -- The risk adjustment for non-financial risk.
    csm, -- The contractual service margin, which is the profit that is not yet earned.
    present_value + risk_adjustment + csm AS total -- The sum of the three amounts.
FROM _store.ifrs17_components;

-- This view is the reconciliation of paragraph 101 of IFRS 17, for all groups together. It covers the present value,
-- the risk adjustment and the contractual service margin.
CREATE VIEW ifrs17_components AS
SELECT
    run_id,
    position, -- The order of the rows, from 1.
    source, -- The name of the row: opening, a movement, unexplained or closing. The unexplained amount is the closing balance less all the other rows.
    sum(present_value) AS present_value, -- The present value of future outgo less premiums, at current rates.
    sum(risk_adjustment) AS risk_adjustment, -- The risk adjustment for non-financial risk.
    sum(csm) AS csm, -- The contractual service margin, which is the profit that is not yet earned.
    sum(total) AS total -- The sum of the three amounts.
FROM ifrs17_components_by_group
GROUP BY run_id, position, source
ORDER BY run_id, position;

-- This view is the reconciliation of paragraph 100 of IFRS 17, for each group. A first run has no rows.
CREATE VIEW ifrs17_coverage_by_group AS
SELECT
    run_id,
    group_id, -- The group of contracts.
    position, -- The order of the rows, from 1.
    source, -- The name of the row: opening, a movement, unexplained or closing. The unexplained amount is the closing balance less all the other rows.
    remaining_coverage, -- The liability for remaining coverage, without the loss component.
    loss_component, -- The loss component.
    incurred_claims, -- The liability for incurred claims. Claims are paid when they are incurred.
    remaining_coverage + loss_component + incurred_claims AS total -- The sum of the three amounts.
FROM _store.ifrs17_coverage;

-- This view is the reconciliation of paragraph 100 of IFRS 17, for all groups together. It covers the liabilities for
-- remaining coverage and for incurred claims.
CREATE VIEW ifrs17_coverage AS
SELECT
    run_id,
    position, -- The order of the rows, from 1.
    source, -- The name of the row: opening, a movement, unexplained or closing. The unexplained amount is the closing balance less all the other rows.
    sum(remaining_coverage) AS remaining_coverage, -- The liability for remaining coverage, without the loss component.
    sum(loss_component) AS loss_component, -- The loss component.
    sum(incurred_claims) AS incurred_claims, -- The liability for incurred claims. Claims are paid when they are incurred.
    sum(total) AS total -- The sum of the three amounts.
FROM ifrs17_coverage_by_group
GROUP BY run_id, position, source
ORDER BY run_id, position;

-- This view has the IFRS 17 figures of each model point that is in force and is measured under IFRS 17. Amounts are for
-- the whole model point.
CREATE VIEW ifrs17_by_policy AS
SELECT
    run_id,
    policy_id, -- The policy.
    product, -- The policy's product.
    group_id, -- The policy's group, which never changes.
    present_value, -- The present value of future outgo less premiums, at current rates.
    risk_adjustment -- The risk adjustment for non-financial risk.
FROM _store.ifrs17_policies
WHERE present_value IS NOT NULL;

-- This view has the locked-in curve of every IFRS 17 group so far. There is one row for each group and maturity. A flat
-- rate has a single row.
CREATE VIEW ifrs17_curves AS
SELECT
    run_id,
    group_id, -- The group of contracts.
    locked_on, -- The date from which the maturities count.
    interpolation, -- The interpolation between the curve's maturities: log_linear or step.
    maturity, -- The maturity in years.
    spot -- The effective yearly spot rate.
FROM _store.ifrs17_curves;

-- This view projects the IFRS 17 balances of today's business to each future year end. It assumes that everything goes
-- as expected.
CREATE VIEW ifrs17_run_off AS
SELECT
    run_id,
    year, -- The number of years from the valuation date, starting at 0.
    present_value, -- The present value of future outgo less premiums, at current rates.
    risk_adjustment, -- The risk adjustment for non-financial risk.
    csm, -- The contractual service margin, which is the profit that is not yet earned.
    present_value + risk_adjustment + csm AS liability, -- The sum of present_value, risk_adjustment and csm. A negative amount is an asset.
    csm_release -- The margin that is earned in the year, with its interest to the year's end.
FROM _store.ifrs17_run_off;

-- This view shows the business in force that the IFRS 17 figures leave out, because it usually needs the variable fee
-- approach. There is one row for each product.
CREATE VIEW ifrs17_left_out AS
SELECT
    run_id,
    product, -- The product.
    kind, -- The kind of business: unit-linked or with-profits.
    policies, -- The number of policies.
    reserve -- The reserve of these policies, as in policy_results.
FROM _store.ifrs17_left_out;
