-- This view gives the value of new business for each product. It covers the policies written since the last valuation.
-- They are valued at issue, on this run's basis.
CREATE VIEW new_business_by_product AS
SELECT
    run_id,
    product, -- The product.
    months, -- The number of months in which the policies were written. It is the length of the [period], or 12 if the study has none.
    policies, -- The number of policies written.
    pv_premiums, -- Present value of premiums, at issue.
    npv, -- Present value of profits after tax, at issue.
    cost_of_capital, -- Present value of the cost of capital, at issue.
    npv - cost_of_capital AS value, -- The value after the cost of capital: npv less cost_of_capital.
    (npv - cost_of_capital) / nullif(pv_premiums, 0) AS margin -- The new business margin, which is value divided by pv_premiums.
FROM _store.new_business;

-- This view gives the total value of new business. A run has a row if its study has [sales], [sensitivities] or
-- [period], and if any policies were written.
CREATE VIEW new_business AS
SELECT
    run_id,
    months, -- The number of months in which the policies were written. It is the length of the [period], or 12 if the study has none.
    sum(policies) AS policies, -- The number of policies written.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums, at issue.
    sum(npv) AS npv, -- Present value of profits after tax, at issue.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of capital, at issue.
    sum(npv - cost_of_capital) AS value, -- The value after the cost of capital: npv less cost_of_capital.
    sum(npv - cost_of_capital) / nullif(sum(pv_premiums), 0) AS margin -- The new business margin, which is value divided by pv_premiums.
FROM _store.new_business
GROUP BY run_id, months;
