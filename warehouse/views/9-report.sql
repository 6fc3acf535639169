-- This view adds up policy_results for the whole book. Business in force and policies not yet issued have separate
-- rows.
CREATE VIEW book_results AS
SELECT
    run_id,
    in_force, -- True for business in force, and false for policies not yet issued.
    count(*) AS model_points, -- The number of rows of the extract.
    sum(count) AS policies, -- The number of policies that these rows stand for.
    sum(count * sum_assured) AS sum_assured, -- Total sum assured.
    sum(reserve) AS reserve, -- Reserves held at the valuation date.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of future profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of holding the required capital.
    sum(npv) - sum(cost_of_capital) AS value, -- The value after the cost of capital: npv less cost_of_capital.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin, -- The profit ratio, which is npv divided by pv_premiums.
    sum(CASE WHEN loses THEN count ELSE 0 END) AS loss_making_policies, -- The number of policies whose npv is negative by more than a rounding error.
    sum(CASE WHEN loses THEN count ELSE 0 END) / nullif(sum(count), 0) AS loss_making_share, -- The loss-making policies as a share of all policies.
    sum(CASE WHEN loses THEN npv ELSE 0 END) AS losses -- The total npv of the loss-making policies.
FROM (SELECT *, npv < -1e-9 * greatest(count * sum_assured, count * annual_premium, reserve) AS loses FROM _store.policy_results)
GROUP BY run_id, in_force;

-- This view is the projected revenue account by year. There is one row for each product and year. Business in force and
-- policies not yet issued have separate rows.
CREATE VIEW yearly_cash_flows AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    year, -- The projection year. Year 0 has the costs that fall on the valuation date.
    arg_min(policies, period) AS policies, -- The number of policies in force at the start of the year.
    arg_min(opening_reserve, period) AS opening_reserve, -- Reserves at the start of the year.
    sum(premiums) AS premiums, -- Premiums.
    sum(investment_income) AS investment_income, -- Interest on reserves and cash flows.
    sum(expenses) AS expenses, -- Initial, regular and claim expenses.
    sum(commission) AS commission, -- Commission.
    sum(death_claims) AS death_claims, -- Death claims.
    sum(survival_benefits) AS survival_benefits, -- Maturities and annuity payments.
    sum(surrenders) AS surrenders, -- Surrender values.
    sum(increase_in_reserves) AS increase_in_reserves, -- Closing reserves less opening reserves.
    sum(tax) AS tax, -- Tax. It is negative when a loss gets tax relief.
    sum(profit) AS profit, -- Profit after tax, without discounting.
    sum(illness_benefits) AS illness_benefits, -- Lump sums paid on a diagnosis, and income paid during sickness.
    sum(ceded_premiums) AS ceded_premiums, -- Premiums paid to the reinsurer.
    sum(ceded_commission) AS ceded_commission, -- Commission received from the reinsurer.
    sum(recoveries) AS recoveries, -- The benefits that the reinsurer repays.
    sum(increase_in_ceded_reserves) AS increase_in_ceded_reserves -- The reinsurer's share of increase_in_reserves.
FROM cash_flows_by_business
GROUP BY run_id, product, in_force, year;

-- This view shows the spread of profit ratios, which are npv divided by pv_premiums. There is one row for each product
-- and band of 2.5 percentage points. Business in force and policies not yet issued have separate rows. Policies with no
-- future premiums have no ratio, so they are left out.
CREATE VIEW margin_bands AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    nullif(band, -21) / 40 AS margin_from, -- The lowest profit ratio in the band. It is NULL for the band below -50%.
    (nullif(band, 40) + 1) / 40 AS margin_below, -- The band's upper limit, which is not part of the band. It is NULL for the band that starts at 100%.
    sum(count) AS policies, -- The number of policies.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv -- Present value of profits after tax.
FROM (SELECT *, least(greatest(floor(margin * 40 + 1e-7), -21), 40) AS band FROM _store.policy_results WHERE margin IS NOT NULL)
GROUP BY run_id, product, in_force, band;

-- This view lists the groups of policies that lose money in total. Policies are grouped by product, by ten years of
-- entry age and by sum assured. Business in force and policies not yet issued have separate rows.
CREATE VIEW loss_making_groups AS
SELECT
    run_id,
    product, -- The product.
    in_force, -- True for business in force, and false for policies not yet issued.
    entry_age // 10 * 10 AS entry_age_from, -- The youngest of the group's ten entry ages.
    unit * CASE WHEN size >= 5 THEN 5 WHEN size >= 2 THEN 2 ELSE floor(size) END AS sum_assured_from, -- The group's lower limit of sum assured. It is 0, or 1, 2 or 5 times a power of ten.
    unit * CASE WHEN size >= 5 THEN 10 WHEN size >= 2 THEN 5 ELSE floor(size) + 1 END AS sum_assured_below, -- The group's upper limit of sum assured, which is not part of the group.
    sum(count) AS policies, -- The number of policies.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of profits after tax. It is always negative.
    sum(npv) / nullif(sum(pv_premiums), 0) AS margin -- The profit ratio, which is npv divided by pv_premiums.
FROM (SELECT *, 10 ** floor(log10(greatest(sum_assured, 1))) AS unit, sum_assured / unit AS size FROM _store.policy_results)
GROUP BY ALL
HAVING sum(npv) < -1e-9 * sum(greatest(count * sum_assured, count * annual_premium, reserve));

-- This view adds up the goodwill from [sales] over all the years of sale. There is one row for each product, and one
-- row for the total.
CREATE VIEW sales_totals AS
SELECT
    run_id,
    product, -- The product. It is NULL in the row for the total.
    count(DISTINCT year) AS years, -- The number of years of sales.
    sum(policies) AS policies, -- The number of policies to be sold.
    sum(pv_premiums) AS pv_premiums, -- Present value of premiums.
    sum(npv) AS npv, -- Present value of profits after tax.
    sum(cost_of_capital) AS cost_of_capital, -- Present value of the cost of capital.
    sum(npv - cost_of_capital) AS goodwill -- The value after the cost of capital: npv less cost_of_capital.
FROM _store.sales
GROUP BY run_id, ROLLUP (product);

-- This view summarises the members' own prices under the solidarity contribution, for a capital of 1. There is one row
-- for each age.
CREATE VIEW solidarity_ages AS
SELECT
    run_id,
    age, -- Age at the valuation date.
    sum(count)::BIGINT AS members, -- The number of members of this age.
    sum(count * single_premium) / sum(count) AS average_premium, -- The average own price of these members.
    min(single_premium) AS lowest_premium, -- The lowest own price of these members.
    max(single_premium) AS highest_premium -- The highest own price of these members.
FROM _store.solidarity_groups
WHERE count > 0
GROUP BY run_id, age;

-- This view lists the history of each run. The history is the run itself, and its study's official run at each earlier
-- valuation date.
CREATE VIEW run_history AS
SELECT
    own.run_id,
    past.run_id AS point_run_id, -- The run that gives the figures for this date.
    past.valuation_date -- The valuation date of point_run_id.
FROM _store.runs AS own JOIN official_runs AS past ON past.study = own.study AND past.valuation_date < own.valuation_date
UNION ALL
SELECT run_id, run_id, valuation_date FROM _store.runs;

-- This view says which valuation a report shows as the last period's. It is the opening valuation of the run's
-- [period], or otherwise the official run at the latest earlier date. A run that has neither has no row.
CREATE VIEW last_periods AS
SELECT
    run_id,
    last_date, -- The last period's valuation date.
    last_run_id -- The last period's run. If the opening valuation was a study file or has been removed, this is the official run of that date, provided that it has the same value. Otherwise it is NULL.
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

-- This view shows the embedded value over time. There is one row for each date in run_history.
CREATE VIEW value_trend AS
SELECT
    history.run_id,
    point_run_id, -- The run that gives the figures for this date.
    valuation_date, -- The valuation date of point_run_id.
    net_worth, -- Net worth.
    value_in_force, -- Value in force.
    embedded_value, -- The sum of net_worth and value_in_force.
    embedded_value - lag(embedded_value) OVER by_date AS change, -- The change in embedded value since the previous date.
    appraisal_value -- The embedded value plus goodwill.
FROM run_history AS history JOIN _store.embedded_value AS point ON point.run_id = point_run_id
WINDOW by_date AS (PARTITION BY history.run_id ORDER BY valuation_date);

-- This view shows the compensation fund over time. There is one row for each variant and date in run_history.
CREATE VIEW fund_trend AS
SELECT
    history.run_id,
    point_run_id, -- The run that gives the figures for this date.
    valuation_date, -- The valuation date of point_run_id.
    variant, -- The variant: guaranteed or life.
    members, -- The number of members in the fund.
    pv_mean, -- Expected present value of the benefits.
    premium_exact -- The net yearly premium.
FROM run_history AS history JOIN _store.fund_premiums AS point ON point.run_id = point_run_id;

-- This view gives the change in embedded value. A run has a row if it has a [period], or if value_trend has an earlier
-- date for it.
CREATE VIEW value_change AS
SELECT
    run_id,
    opening_date, -- The date with which the run is compared.
    opening, -- The embedded value at opening_date.
    embedded_value AS closing, -- The embedded value at this run's valuation date.
    embedded_value - opening AS change, -- The closing value less the opening value.
    CASE WHEN opening > 0 THEN embedded_value / opening - 1 END AS change_share, -- The change divided by the opening value. It is NULL unless the opening value is positive.
    embedded_value - opening + paid_out AS earnings -- The change, plus dividends, less capital raised. It is NULL unless the run has a [period].
FROM (
    SELECT run_id, opening_date, embedded_value AS opening, coalesce(dividends, 0) - coalesce(capital_raised, 0) AS paid_out
    FROM periods JOIN ev_movement USING (run_id) WHERE step = 'opening'
    UNION ALL
    SELECT run_id, valuation_date, embedded_value, NULL FROM value_trend WHERE point_run_id <> run_id
) JOIN _store.embedded_value USING (run_id)
QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY paid_out IS NULL, opening_date DESC) = 1;

-- This view gives the return on embedded value. There is one row for each run that has a [period]. Dividends and new
-- capital are treated as paid at the end of the period.
CREATE VIEW value_returns AS
SELECT
    run_id,
    months, -- The length of the period in months.
    opening, -- The opening embedded value.
    operating_earnings, -- The earnings without the steps investment, fund_growth, economic_assumptions, retained_economic and unexplained.
    earnings, -- The change in embedded value, plus dividends, less capital raised.
    CASE WHEN opening > 0 THEN operating_earnings / opening END AS operating_return, -- The operating earnings divided by the opening value. It is NULL unless the opening value is positive.
    CASE WHEN opening > 0 THEN earnings / opening END AS total_return, -- The return on embedded value for the period, which is the earnings divided by the opening value. It is NULL unless the opening value is positive.
    CASE WHEN total_return >= -1 THEN (1 + total_return) ** (12 / months) - 1 END AS yearly_return -- The total return, compounded to a yearly rate.
FROM periods
JOIN value_change USING (run_id)
JOIN (
    SELECT run_id, sum(embedded_value) AS operating_earnings FROM ev_movement
    WHERE step NOT IN ('opening', 'investment', 'fund_growth', 'economic_assumptions', 'retained_economic', 'unexplained', 'dividends_and_capital', 'closing')
    GROUP BY run_id
) USING (run_id);

-- This view reconciles the value of new business with the step new_business of ev_movement. A run has a row if policies
-- were written in its [period].
CREATE VIEW new_business_reconciliation AS
SELECT
    run_id,
    new_business.value AS at_issue, -- The value of new business at issue, on this run's assumptions.
    written.value - at_issue AS since_issue, -- The change from at_issue to at_closing_date. It is mainly interest and the effect of exits since issue.
    written.value AS at_closing_date, -- The new policies' profit in the period plus their closing value, on this run's assumptions.
    ev_movement.embedded_value - at_closing_date AS assumption_changes, -- The change from at_closing_date to in_movement. The movement has the opposite amount in its changes of assumptions and, for linked policies, in fund_growth.
    ev_movement.embedded_value AS in_movement -- The step new_business of the movement, which uses the opening assumptions.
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

-- This view summarises why rows were set aside. There is one row for each field and reason. A row of the extract that
-- breaks several rules is counted under each of them.
CREATE VIEW reject_reasons AS
SELECT
    run_id,
    field, -- The column that has the invalid value.
    regexp_replace(reason, '^also on row .*', 'also on an earlier row') AS reason, -- The rule that is broken.
    count(*) AS "rows", -- The number of rows that break the rule.
    sum(sum_assured) AS sum_assured, -- The total of sum assured times count for these rows. Amounts that could not be read are left out.
    arg_min_null(policy_id, (file, "row")) AS first_policy_id, -- The first policy that breaks the rule.
    arg_min_null("row", (file, "row")) AS first_row, -- The row number of that policy.
    arg_min_null(left(value, 200), (file, "row")) AS first_value -- The invalid value of that policy, cut to 200 characters.
FROM _store.rejects
GROUP BY ALL;

-- This view summarises why the extracts and the exits disagree. There is one row for each reason in
-- reconciliation_breaks.
CREATE VIEW reconciliation_reasons AS
SELECT
    run_id,
    reason, -- The way in which the extracts and the exits disagree.
    count(*) AS model_points, -- The number of rows that have this reason.
    sum(data_changes) AS data_changes -- The effect on the period's profit, after tax.
FROM reconciliation_breaks
GROUP BY run_id, reason;
