-- This view has the totals of each product that has bonuses. Business in force and policies not yet issued have
-- separate rows.
CREATE VIEW with_profits_results AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    sum(count) AS policies, -- The number of policies.
    sum(count * sum_assured) AS sum_assured, -- The total sum assured, without bonuses.
    sum(count * attached_bonus) AS attached_bonus, -- The total attached bonus, as the extract gives it.
    sum(reserve) AS reserve, -- The reserves, which allow for the attached bonus.
    sum(pv_cost_of_bonus) AS pv_cost_of_bonus, -- Present value of the cost of future bonuses.
    sum(npv + pv_retained) AS pv_surplus, -- Present value of the surplus after bonuses and tax. It is npv plus pv_retained.
    sum(npv) AS npv, -- Present value of the shareholders' profits after tax. If the product sets shareholders, these profits are only the transfers.
    sum(pv_retained) AS pv_retained -- Present value of the surplus that stays in the fund. It is negative if the fund has to support the product.
FROM (
    SELECT run_id, product, in_force, count, sum_assured, reserve, npv,
        0::DOUBLE /* unless added to policy_results */ AS attached_bonus,
        0::DOUBLE /* unless added to policy_results */ AS pv_cost_of_bonus,
        0::DOUBLE /* unless added to policy_results */ AS pv_retained
    FROM _store.policy_results
) AS policy_results
GROUP BY run_id, product, in_force
HAVING max(greatest(policy_results.attached_bonus, policy_results.pv_cost_of_bonus, abs(policy_results.pv_retained))) > 0;
