-- Totals of policy_results: one row for the business in force, and one for new business.
CREATE VIEW book_results AS
SELECT
    run_id,
    in_force, -- True for business in force, false for new business.
    count(*) AS model_points, -- Rows of the extract.
    sum(count) AS policies, -- The policies that they stand for.
    sum(count * sum_assured) AS sum_assured, -- Total sum assured.
    sum(reserve) AS reserve, -- Reserves held at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of future profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of holding the required capital.
    sum(npv) - sum(cost_of_capital) AS value, -- npv less cost_of_capital.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin, -- npv over pv_premiums.
    sum(CASE WHEN loses THEN count ELSE 0 END) AS loss_making_policies, -- Policies whose npv is negative by more than rounding.
    sum(CASE WHEN loses THEN count ELSE 0 END) / nullif(sum(count), 0) AS loss_making_share, -- Their share of all policies.
    sum(CASE WHEN loses THEN npv ELSE 0 END) AS losses -- Their npv.
FROM (SELECT *, npv < -1e-9 * count * greatest(sum_assured, annual_premium) AS loses FROM _store.policy_results)
GROUP BY run_id, in_force;

-- The projected revenue account: one row a product and year, with business in force apart from new.
CREATE VIEW yearly_cash_flows AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for new business.
    year, -- The projection year; year 0 holds costs that fall on the valuation date.
    arg_min(policies, period) AS policies, -- Policies in force at the year's start.
    arg_min(opening_reserve, period) AS opening_reserve, -- Reserves at the year's start.
    sum(premiums) AS premiums, -- Premiums.
    sum(investment_income) AS investment_income, -- Interest on reserves and cash flow.
    sum(expenses) AS expenses, -- Initial, regular and claim expenses.
    sum(commission) AS commission, -- Commission.
    sum(death_claims) AS death_claims, -- Death claims.
    sum(survival_benefits) AS survival_benefits, -- Maturities and annuity payments.
    sum(surrenders) AS surrenders, -- Surrender values.
    sum(increase_in_reserves) AS increase_in_reserves, -- Closing less opening reserves.
    sum(tax) AS tax, -- Tax; negative where a loss is relieved.
    sum(profit) AS profit -- Profit after tax, undiscounted.
FROM cash_flows_by_business
GROUP BY run_id, product, in_force, year;

-- The spread of margins: one row a product and band of 2.5 points, with business in force apart from new. Policies
-- with no premium to come have no margin, and are left out.
CREATE VIEW margin_bands AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for new business.
    nullif(band, -21) / 40 AS margin_from, -- The band's lowest margin; null for the band below -50%.
    (nullif(band, 40) + 1) / 40 AS margin_below, -- Its margins are less than this; null for the band from 100%.
    sum(count) AS policies, -- Policies.
    sum(pv_premiums) AS pv_premiums, -- Present value of their premiums.
    sum(npv) AS npv -- Present value of their profits after tax.
FROM (SELECT *, least(greatest(floor(margin * 40 + 1e-7), -21), 40) AS band FROM _store.policy_results WHERE margin IS NOT NULL)
GROUP BY run_id, product, in_force, band;

-- One row for each group, by product, ten years of entry age and size, whose policies together lose money.
CREATE VIEW loss_making_groups AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for new business.
    entry_age // 10 * 10 AS entry_age_from, -- The youngest entry age of the ten.
    unit * CASE WHEN size >= 5 THEN 5 WHEN size >= 2 THEN 2 ELSE floor(size) END AS sum_assured_from, -- The least sum assured: 1, 2 or 5 times a power of ten, or 0.
    unit * CASE WHEN size >= 5 THEN 10 WHEN size >= 2 THEN 5 ELSE floor(size) + 1 END AS sum_assured_below, -- The group's sums assured are less than this.
    sum(count) AS policies, -- Policies.
    sum(pv_premiums) AS pv_premiums, -- Present value of their premiums.
    sum(npv) AS npv, -- Present value of their profits after tax; negative.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin -- npv over pv_premiums.
FROM (SELECT *, 10 ** floor(log10(greatest(sum_assured, 1))) AS unit, sum_assured / unit AS size FROM _store.policy_results)
GROUP BY ALL
HAVING sum(npv) < -1e-9 * sum(count * greatest(sum_assured, annual_premium));

-- Goodwill from [sales], over all its years: one row a product, and one for them all.
CREATE VIEW sales_totals AS
SELECT
    run_id,
    product, -- The product; null for the total.
    count(DISTINCT year) AS years, -- Years of sales.
    sum(policies) AS policies, -- Policies to be sold.
    sum(pv_premiums) AS pv_premiums, -- Present value of their premiums.
    sum(npv) AS npv, -- Present value of their profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of their capital.
    sum(npv - cost_of_capital) AS goodwill -- npv less cost_of_capital.
FROM _store.sales
GROUP BY run_id, ROLLUP (product);

-- Members' own prices under the solidarity contribution, for a capital of 1: one row an age.
CREATE VIEW solidarity_ages AS
SELECT
    run_id,
    age, -- Age at the valuation date.
    sum(count)::BIGINT AS members, -- The people of that age.
    sum(count * single_premium) / sum(count) AS average_premium, -- Their average own price.
    min(single_premium) AS lowest_premium, -- The lowest own price among them.
    max(single_premium) AS highest_premium -- The highest.
FROM _store.solidarity_groups
WHERE count > 0
GROUP BY run_id, age;

-- The runs that lead up to a run: itself, and its study's last published run at each earlier valuation date.
CREATE VIEW run_history AS
SELECT
    own.run_id,
    past.run_id AS point_run_id, -- The run that stands for the date.
    past.valuation_date -- Its valuation date.
FROM _store.runs AS own JOIN _store.runs AS past
    ON past.study = own.study AND (past.valuation_date < own.valuation_date OR past.run_id = own.run_id)
QUALIFY row_number() OVER (PARTITION BY own.run_id, past.valuation_date ORDER BY past.published_at DESC, past.run_id DESC) = 1;

-- Embedded value up to a run: one row for each date in run_history.
CREATE VIEW value_trend AS
SELECT
    history.run_id,
    point_run_id, -- The run that stands for the date.
    valuation_date, -- Its valuation date.
    net_worth, -- Net worth.
    value_in_force, -- Value in force.
    embedded_value, -- Their sum.
    embedded_value - lag(embedded_value) OVER by_date AS change, -- embedded_value less that of the date before.
    appraisal_value -- embedded_value plus goodwill.
FROM run_history AS history JOIN _store.embedded_value AS point ON point.run_id = point_run_id
WINDOW by_date AS (PARTITION BY history.run_id ORDER BY valuation_date);

-- The compensation fund up to a run: one row a variant and date in run_history.
CREATE VIEW fund_trend AS
SELECT
    history.run_id,
    point_run_id, -- The run that stands for the date.
    valuation_date, -- Its valuation date.
    variant, -- guaranteed or life.
    members, -- The people in the fund.
    pv_mean, -- Expected present value of the benefits.
    premium_exact -- The net yearly premium.
FROM run_history AS history JOIN _store.fund_premiums AS point ON point.run_id = point_run_id;

-- The change in embedded value: one row a run that has a [period], or else an earlier date in value_trend.
CREATE VIEW value_change AS
SELECT
    run_id,
    opening_date, -- The date with which the run is compared.
    opening, -- Embedded value then.
    embedded_value AS closing, -- Embedded value now.
    embedded_value - opening AS change, -- closing less opening.
    CASE WHEN opening > 0 THEN embedded_value / opening - 1 END AS change_share, -- change over opening, if that is positive.
    embedded_value - opening + paid_out AS earnings -- change before dividends and capital; null without a [period].
FROM (
    SELECT run_id, opening_date, embedded_value AS opening, coalesce(dividends, 0) - coalesce(capital_raised, 0) AS paid_out
    FROM periods JOIN ev_movement USING (run_id) WHERE step = 'opening'
    UNION ALL
    SELECT run_id, valuation_date, embedded_value, NULL FROM value_trend WHERE point_run_id <> run_id
) JOIN _store.embedded_value USING (run_id)
QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY paid_out IS NULL, opening_date DESC) = 1;

-- Why rows were set aside: one row a field and reason. A row that breaks several rules counts under each.
CREATE VIEW reject_reasons AS
SELECT
    run_id,
    field, -- The column at fault.
    regexp_replace(reason, '^also on row .*', 'also on an earlier row') AS reason, -- The rule that is broken.
    count(*) AS "rows", -- How many rows break it.
    sum(sum_assured) AS sum_assured, -- Their sum assured times count, as far as it could be read.
    arg_min_null(policy_id, (file, "row")) AS first_policy_id, -- The first of them.
    arg_min_null("row", (file, "row")) AS first_row, -- Its row.
    arg_min_null(left(value, 200), (file, "row")) AS first_value -- What its field holds, up to 200 characters.
FROM _store.rejects
GROUP BY ALL;

-- Why the extracts and the exits disagree: one row a reason in reconciliation_breaks.
CREATE VIEW reconciliation_reasons AS
SELECT
    run_id,
    reason, -- What does not agree.
    count(*) AS model_points, -- How many rows it is true of.
    sum(data_changes) AS data_changes -- The effect on the period's profit, after tax.
FROM reconciliation_breaks
GROUP BY run_id, reason;
