-- Totals of policy_results: one row for the business in force, and one for the policies not yet issued.
CREATE VIEW book_results AS
SELECT
    run_id,
    in_force, -- True for business in force, false for policies not yet issued.
    count(*) AS model_points, -- Rows of the extract.
    sum(count) AS policies, -- The policies that they stand for.
    sum(count * sum_assured) AS sum_assured, -- Total sum assured.
    sum(reserve) AS reserve, -- Reserves held at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of future profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of holding the required capital.
    sum(npv) - sum(cost_of_capital) AS value, -- npv less cost_of_capital.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin, -- npv over pv_premiums, which the report calls the profit ratio.
    sum(CASE WHEN loses THEN count ELSE 0 END) AS loss_making_policies, -- Policies whose npv is negative by more than rounding.
    sum(CASE WHEN loses THEN count ELSE 0 END) / nullif(sum(count), 0) AS loss_making_share, -- Their share of all policies.
    sum(CASE WHEN loses THEN npv ELSE 0 END) AS losses -- Their npv.
FROM (SELECT *, npv < -1e-9 * greatest(count * sum_assured, count * annual_premium, reserve) AS loses FROM _store.policy_results)
GROUP BY run_id, in_force;

-- The projected revenue account: one row a product and year, with business in force apart from policies not yet issued.
CREATE VIEW yearly_cash_flows AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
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
    sum(profit) AS profit, -- Profit after tax, undiscounted.
    sum(illness_benefits) AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid to the sick.
    sum(ceded_premiums) AS ceded_premiums, -- Premiums to the reinsurer.
    sum(ceded_commission) AS ceded_commission, -- Commission from the reinsurer.
    sum(recoveries) AS recoveries, -- The benefits that the reinsurer repays.
    sum(increase_in_ceded_reserves) AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
FROM cash_flows_by_business
GROUP BY run_id, product, in_force, year;

-- The spread of profit ratios, npv over pv_premiums: one row a product and band of 2.5 points, with business in force apart from policies not yet issued. Policies
-- with no premium to come have no ratio, and are left out.
CREATE VIEW margin_bands AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, false for policies not yet issued.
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
    in_force, -- True for business in force, false for policies not yet issued.
    entry_age // 10 * 10 AS entry_age_from, -- The youngest entry age of the ten.
    unit * CASE WHEN size >= 5 THEN 5 WHEN size >= 2 THEN 2 ELSE floor(size) END AS sum_assured_from, -- The least sum assured: 1, 2 or 5 times a power of ten, or 0.
    unit * CASE WHEN size >= 5 THEN 10 WHEN size >= 2 THEN 5 ELSE floor(size) + 1 END AS sum_assured_below, -- The group's sums assured are less than this.
    sum(count) AS policies, -- Policies.
    sum(pv_premiums) AS pv_premiums, -- Present value of their premiums.
    sum(npv) AS npv, -- Present value of their profits after tax; negative.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin -- npv over pv_premiums, which the report calls the profit ratio.
FROM (SELECT *, 10 ** floor(log10(greatest(sum_assured, 1))) AS unit, sum_assured / unit AS size FROM _store.policy_results)
GROUP BY ALL
HAVING sum(npv) < -1e-9 * sum(greatest(count * sum_assured, count * annual_premium, reserve));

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

-- The runs that lead up to a run: itself, and its study's official run at each earlier valuation date.
CREATE VIEW run_history AS
SELECT
    own.run_id,
    past.run_id AS point_run_id, -- The run that stands for the date.
    past.valuation_date -- Its valuation date.
FROM _store.runs AS own JOIN official_runs AS past ON past.study = own.study AND past.valuation_date < own.valuation_date
UNION ALL
SELECT run_id, run_id, valuation_date FROM _store.runs;

-- The valuation that a report shows as last period's: the opening of the run's [period], or else the official run at the
-- latest earlier date. One row a run that has either.
CREATE VIEW last_periods AS
SELECT
    run_id,
    last_date, -- Last period's valuation date.
    last_run_id -- Last period's run. If the opening is a study file or was removed, the official run of that date if it has the same value, or else null.
FROM (
    SELECT periods.run_id, opening_date AS last_date, coalesce(named.run_id, alike.run_id) AS last_run_id
    FROM periods
    JOIN ev_movement AS opening ON opening.run_id = periods.run_id AND step = 'opening'
    LEFT JOIN runs AS named ON named.run_id = opening_run_id AND named.status <> 'what_if'
    LEFT JOIN run_history AS history ON history.run_id = periods.run_id AND history.valuation_date = opening_date
    LEFT JOIN _store.embedded_value AS alike ON alike.run_id = point_run_id
        AND abs(alike.net_worth - opening.net_worth) + abs(alike.value_in_force - opening.value_in_force)
            <= 1e-9 * (abs(opening.net_worth) + abs(opening.value_in_force))
    UNION ALL
    SELECT run_id, max(valuation_date), arg_max(point_run_id, valuation_date)
    FROM run_history ANTI JOIN periods USING (run_id)
    WHERE point_run_id <> run_id
    GROUP BY run_id
);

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

-- The return on embedded value: one row a run that has a [period]. Dividends and capital are taken to move at its end.
CREATE VIEW value_returns AS
SELECT
    run_id,
    months, -- The period's length.
    opening, -- The opening embedded value.
    operating_earnings, -- earnings without the steps investment, fund_growth, economic_assumptions, retained_economic and unexplained.
    earnings, -- The change in embedded value, plus dividends, less capital raised.
    CASE WHEN opening > 0 THEN operating_earnings / opening END AS operating_return, -- operating_earnings over opening, if that is positive.
    CASE WHEN opening > 0 THEN earnings / opening END AS total_return, -- The return on embedded value for the period: earnings over opening, if that is positive.
    CASE WHEN total_return >= -1 THEN (1 + total_return) ** (12 / months) - 1 END AS yearly_return -- total_return compounded to a year.
FROM periods
JOIN value_change USING (run_id)
JOIN (
    SELECT run_id, sum(embedded_value) AS operating_earnings FROM ev_movement
    WHERE step NOT IN ('opening', 'investment', 'fund_growth', 'economic_assumptions', 'retained_economic', 'unexplained', 'dividends_and_capital', 'closing')
    GROUP BY run_id
) USING (run_id);

-- From the value of new business to the step new_business of ev_movement: one row a run that wrote policies in its [period].
CREATE VIEW new_business_reconciliation AS
SELECT
    run_id,
    new_business.value AS at_issue, -- The value of new business: at issue, on this run's assumptions.
    written.value - at_issue AS since_issue, -- at_closing_date less at_issue: mainly interest, and exits since issue.
    written.value AS at_closing_date, -- The same policies' profit in the period and their closing value, on this run's assumptions.
    ev_movement.embedded_value - at_closing_date AS assumption_changes, -- in_movement less at_closing_date. The movement has this, with the other sign, in its changes of assumptions and, for linked policies, of funds.
    ev_movement.embedded_value AS in_movement -- The step new_business, which is on the opening assumptions.
FROM new_business
JOIN ev_movement USING (run_id)
JOIN (
    SELECT run_id, sum(new_business + basis_change + coalesce(npv - cost_of_capital, 0)) AS value
    FROM _store.surplus
    JOIN _store.periods USING (run_id)
    LEFT JOIN (FROM _store.policy_results WHERE in_force) USING (run_id, policy_id, product)
    WHERE new_business <> 0 OR (expected = 0 AND duration_months <= months)
    GROUP BY run_id
) AS written USING (run_id)
WHERE step = 'new_business';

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
