-- This view shows what the shareholders can take out. There is one row for each product and year. Business in force and
-- policies not yet issued have separate rows.
CREATE VIEW distributable_earnings_by_product AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    ceil(period / steps_per_year)::INTEGER AS year, -- The projection year. Year 0 is the valuation date.
    sum(profit) AS profit, -- Profit after tax.
    sum(interest_on_capital) AS interest_on_capital, -- Interest on the required capital, after tax.
    sum(capital_released) AS capital_released, -- The fall in required capital. It is negative when more capital is needed.
    sum(profit + interest_on_capital + capital_released) AS earnings, -- The sum of profit, interest_on_capital and capital_released.
    sum((profit + interest_on_capital + capital_released) * discount_factor) AS present_value -- The earnings, discounted step by step at the risk discount rate. The total for business in force, plus the free surplus, is the embedded value.
FROM (
    SELECT run_id, product, in_force, period, profit, interest_on_capital, required_capital AS capital_released, discount_factor
    FROM _store.cash_flows
    UNION ALL
    SELECT run_id, product, in_force, period - 1, 0, 0, -required_capital, lag(discount_factor, 1, 1.0) OVER by_period
    FROM _store.cash_flows
    WINDOW by_period AS (PARTITION BY run_id, product, in_force ORDER BY period)
    QUALIFY required_capital <> 0 AND (period > 1 OR NOT in_force)
) JOIN _store.runs USING (run_id)
GROUP BY ALL;

-- This view shows what the shareholders can take out in each year. Business in force and policies not yet issued have
-- separate rows. The planned sales of [sales] are not included.
CREATE VIEW distributable_earnings AS
SELECT
    run_id,
    in_force, -- True for business in force, and false for policies not yet issued.
    year, -- The projection year. Year 0 is the valuation date.
    sum(profit) AS profit, -- Profit after tax.
    sum(interest_on_capital) AS interest_on_capital, -- Interest on the required capital, after tax.
    sum(capital_released) AS capital_released, -- The fall in required capital. It is negative when more capital is needed.
    sum(earnings) AS earnings, -- The sum of profit, interest_on_capital and capital_released.
    sum(present_value) AS present_value -- The earnings, discounted step by step at the risk discount rate. The total for business in force, plus the free surplus, is the embedded value.
FROM distributable_earnings_by_product
GROUP BY run_id, in_force, year;
