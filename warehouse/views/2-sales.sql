-- This view gives the goodwill from [sales], valued at the valuation date. There is one row for each product and year
-- of sale.
CREATE VIEW sales AS
SELECT
    run_id,
    product, -- The product.
    year, -- The number of years from the valuation date to the sale.
    policies, -- The number of policies to be sold.
    pv_premiums, -- Present value of premiums.
    npv, -- Present value of profits after tax.
    cost_of_capital, -- Present value of the cost of capital.
    npv - cost_of_capital AS goodwill -- The value after the cost of capital: npv less cost_of_capital.
FROM _store.sales;
