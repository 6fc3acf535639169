-- This view shows how each shock changes the value of each product. A shock does not change premiums, reserves or
-- surrender values.
CREATE VIEW sensitivities_by_product AS
SELECT
    run_id,
    shock, -- The shock's name.
    description, -- What the shock changes.
    product, -- The product.
    value_in_force, -- Value in force under the shock.
    value_in_force_change, -- The change in the value in force that the shock causes.
    new_business, -- The value of new business under the shock.
    new_business_change, -- The change in the value of new business that the shock causes.
    goodwill, -- Goodwill under the shock.
    goodwill_change -- The change in goodwill that the shock causes.
FROM _store.sensitivities;

-- This view shows how each shock changes the value of the company. A shock does not change premiums, reserves or
-- surrender values.
CREATE VIEW sensitivities AS
SELECT
    run_id,
    row_number() OVER by_size AS rank, -- The shock's rank. The shock that changes the embedded value most has rank 1.
    shock, -- The shock's name.
    description, -- What the shock changes.
    any_value(net_worth) + sum(s.value_in_force) AS embedded_value, -- Embedded value under the shock.
    sum(value_in_force_change) AS embedded_value_change, -- The change in the embedded value that the shock causes.
    sum(s.new_business) AS new_business, -- The value of new business under the shock.
    sum(s.new_business_change) AS new_business_change, -- The change in the value of new business that the shock causes.
    sum(s.goodwill) AS goodwill, -- Goodwill under the shock.
    sum(s.goodwill_change) AS goodwill_change -- The change in goodwill that the shock causes.
FROM _store.sensitivities AS s JOIN _store.embedded_value USING (run_id)
GROUP BY run_id, shock, description
WINDOW by_size AS (PARTITION BY run_id ORDER BY round(abs(sum(value_in_force_change)), 2) DESC, round(abs(sum(goodwill_change)), 2) DESC, shock);
