-- This view has the results before and after reinsurance. Each product has a gross row, a ceded row and a net row.
-- Business in force and policies not yet issued have separate rows.
CREATE VIEW reinsurance_by_product AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    variant, -- The kind of figure: gross, ceded or net. Net is gross less ceded.
    of_gross * reserve + of_ceded * ceded_reserve AS reserve, -- Reserves at the valuation date.
    of_gross * pv_premiums + of_ceded * pv_ceded_premiums AS pv_premiums, -- Present value of premiums.
    of_gross * pv_benefits + of_ceded * pv_recoveries AS pv_benefits, -- Present value of all benefits. The ceded amount is recovered from the reinsurer.
    of_gross * pv_commission + of_ceded * pv_ceded_commission AS pv_commission, -- Present value of commission. The ceded amount is paid by the reinsurer.
    of_gross * npv + (of_gross + of_ceded) * ceded_npv AS npv -- Present value of future profits after tax.
FROM (
    SELECT run_id, product, in_force, sum(pv_claims + pv_illness + pv_survival + pv_surrenders) AS pv_benefits,
        sum(COLUMNS(['reserve', 'pv_premiums', 'pv_commission', 'npv'])),
        sum(COLUMNS(['ceded_reserve', 'pv_ceded_premiums', 'pv_recoveries', 'pv_ceded_commission', 'ceded_npv']))
    FROM policy_results
    GROUP BY run_id, product, in_force
), (VALUES (1, 'gross', 1, 0), (2, 'ceded', 0, 1), (3, 'net', 1, -1)) AS variants(position, variant, of_gross, of_ceded)
ORDER BY run_id, product, in_force DESC, position;

-- This view has the results of all policies before and after reinsurance. Each run has a gross row, a ceded row and a
-- net row.
CREATE VIEW reinsurance AS
SELECT
    run_id,
    variant, -- The kind of figure: gross, ceded or net. Net is gross less ceded.
    sum(reserve) AS reserve, -- Reserves at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(pv_benefits) AS pv_benefits, -- Present value of all benefits. The ceded amount is recovered from the reinsurer.
    sum(pv_commission) AS pv_commission, -- Present value of commission. The ceded amount is paid by the reinsurer.
    sum(npv) AS npv -- Present value of future profits after tax.
FROM reinsurance_by_product
GROUP BY run_id, variant
ORDER BY run_id, list_position(['gross', 'ceded', 'net'], variant);
