-- Totals for each product that has bonuses, with business in force apart from policies not yet issued.
CREATE VIEW with_profits_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
    sum(count) AS policies, -- Policies.
    sum(count * sum_assured) AS sum_assured, -- Their total sum assured, without bonuses.
    sum(count * attached_bonus) AS attached_bonus, -- Their total attached bonus, as the extract gives it.
    sum(reserve) AS reserve, -- Their reserves, which include the attached bonus.
    sum(pv_cost_of_bonus) AS pv_cost_of_bonus, -- Present value of the cost of future bonuses.
    sum(npv + pv_retained) AS pv_surplus, -- Present value of the surplus after bonuses and tax: npv plus pv_retained.
    sum(npv) AS npv, -- Present value of the shareholders' profits after tax; only transfers, if the product has shareholders.
    sum(pv_retained) AS pv_retained -- Present value of what stays in the fund; negative if the fund has to support the product.
FROM (
    SELECT run_id, product, in_force, count, sum_assured, reserve, npv,
        0::DOUBLE /* unless added to policy_results */ AS attached_bonus,
        0::DOUBLE /* unless added to policy_results */ AS pv_cost_of_bonus,
        0::DOUBLE /* unless added to policy_results */ AS pv_retained
    FROM _store.policy_results
) AS policy_results
GROUP BY run_id, product, in_force
HAVING max(greatest(policy_results.attached_bonus, policy_results.pv_cost_of_bonus, abs(policy_results.pv_retained))) > 0;
