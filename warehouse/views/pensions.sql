-- This view gives the premiums of the compensation fund. There is one row for each variant. Each premium is a level
-- yearly amount for the whole fund, paid in advance while the fund is open. A premium for terminal solvency lets the
-- fund borrow on the way. A premium for no borrowing does not.
CREATE VIEW fund_premiums AS
SELECT
    run_id,
    variant, -- The variant: guaranteed or life. Under guaranteed, every payment is made for a member who reaches retirement. Under life, payments stop at death.
    members, -- The number of members in the fund.
    horizon, -- The longest that the fund can last, in years.
    confidence, -- The level of confidence of the solvent premiums and of the liability quantiles.
    pv_mean, -- Expected present value of the benefits.
    pv_variance, -- The variance of the present value of the benefits, including the covariances between years.
    duration_mean, -- The expected number of years until the fund closes.
    duration_variance, -- The variance of the number of years until the fund closes.
    early_closure_probability, -- The probability that the fund closes before its horizon.
    premium_annuity, -- Expected present value of 1 a year while the fund is open.
    annuity_certain, -- Present value of 1 a year up to the horizon.
    premium_exact, -- The net premium, which is pv_mean divided by premium_annuity.
    premium_large_group, -- The net premium if the fund is certain to reach its horizon. It is pv_mean divided by annuity_certain.
    largest_overdraft, -- The largest expected overdraft under premium_exact. It is 0 if the expected balance is never negative.
    premium_terminal_normal, -- The premium for terminal solvency, by the normal approximation.
    premium_no_borrowing_normal, -- The premium for no borrowing, by the normal approximation. It secures each year separately.
    no_borrowing_binding_year, -- The year that decides premium_no_borrowing_normal.
    premium_no_borrowing_upper, -- An upper bound on the premium for no borrowing, by the normal approximation. It secures all years together.
    effective_deaths, -- The equivalent number of equally costly deaths behind the normal premiums. The approximation needs at least 10. It is NULL if nothing is random.
    normal_is_poor, -- True if you should not rely on the normal premiums. The view fund_warnings says why.
    premium_terminal_exact, -- The premium for terminal solvency, by listing every possible history. It is NULL if the fund is too large for this.
    premium_no_borrowing_exact, -- The premium for no borrowing, by listing every possible history. It is NULL if the fund is too large for this.
    simulations, -- The number of simulated histories. If it is 0, the columns that come from simulation are NULL.
    seed, -- The seed of the simulation.
    premium_terminal_simulated, -- The premium for terminal solvency, by simulation.
    premium_terminal_error, -- The standard error of premium_terminal_simulated.
    premium_no_borrowing_simulated, -- The premium for no borrowing, by simulation.
    premium_no_borrowing_error, -- The standard error of premium_no_borrowing_simulated.
    terminal_normal_cover, -- The share of simulated histories in which premium_terminal_normal is enough.
    no_borrowing_normal_cover, -- The share of simulated histories in which premium_no_borrowing_normal is enough.
    overdraft_probability, -- The share of simulated histories in which premium_exact leaves the fund overdrawn at some time.
    pv_mean_simulated, -- The mean present value of the benefits in the simulation.
    pv_mean_error -- The standard error of pv_mean_simulated.
FROM _store.fund_premiums;

-- This view gives the compensation fund's liabilities and expected balance. There is one row for each variant and year.
CREATE VIEW fund_years AS
SELECT
    run_id,
    variant, -- The variant: guaranteed or life.
    year, -- The number of years from the valuation date, starting at 0. Premiums and benefits fall due on these anniversaries.
    liability_mean, -- Expected benefits.
    liability_variance, -- The variance of the benefits.
    liability_quantile, -- The quantile of the year's benefits at the study's level of confidence.
    quantile_method, -- The method that gave liability_quantile: certain, normal or convolution. Convolution is used when there are few deaths.
    liability_quantile_normal, -- The same quantile by the normal approximation, even where that approximation is poor.
    effective_deaths, -- The equivalent number of equally costly deaths behind the year's benefits. It is NULL if the benefits are certain.
    open_probability, -- The probability that the fund is still open.
    expected_premium, -- The expected premium income: premium_exact times open_probability.
    expected_balance -- The expected balance just after the year's cash flows, under premium_exact. It is negative if the fund is overdrawn.
FROM _store.fund_years;

-- This view gives the covariances between the compensation fund's benefits in different years. There is one row for
-- each variant and pair of years.
CREATE VIEW fund_covariances AS
SELECT
    run_id,
    variant, -- The variant: guaranteed or life.
    year, -- The number of years from the valuation date.
    other_year, -- The other year of the pair.
    covariance -- The covariance of the two years' benefits.
FROM _store.fund_covariances;

-- This view gives the distribution of the compensation fund's duration. There is one row for each variant and possible
-- duration.
CREATE VIEW fund_durations AS
SELECT
    run_id,
    variant, -- The variant: guaranteed or life.
    duration, -- The number of years until nothing is payable and nothing can become payable.
    duration_pmf, -- The probability of exactly this duration.
    duration_cdf, -- The probability of this duration or a shorter one.
    duration_log10_cdf -- The logarithm of duration_cdf in base 10. Use it when duration_cdf is too small to store. It is NULL if the probability is exactly 0.
FROM _store.fund_durations;

-- This view is the compensation fund's staff list, as it was valued. There is one row for each person or cohort.
CREATE VIEW fund_members AS
SELECT
    run_id,
    file, -- The file that has the staff list.
    "row", -- The row's number, as an editor or a spreadsheet shows it.
    member_id, -- The member, if the list names its members.
    age, -- Age at the valuation date.
    retirement_age, -- The age at the first payment.
    mortality, -- The mortality table, as the study names it.
    count, -- The number of people that the row stands for.
    salary, -- One person's yearly salary, if the study derives deficits from salaries.
    promised_pension, -- One person's promised yearly pension. It is NULL if the list gives the deficit.
    own_pension, -- The yearly pension that one person's own contributions buy. It is NULL if the list gives the deficit.
    deficit, -- The yearly amount that the fund pays to one person.
    in_fund -- True if the row is in the fund. It is false if the count is 0, or if own_pension is enough for the promised pension.
FROM _store.fund_members;

-- This view lists the warnings that you should read before you rely on the compensation fund's premiums.
CREATE VIEW fund_warnings AS
SELECT
    run_id,
    variant, -- The variant: guaranteed or life. It is NULL if the warning applies to both.
    topic, -- The subject of the warning: overdraft, normal_premiums, normal_quantiles, left_out, zero_deficits, table_closes or simulations.
    message -- The warning.
FROM _store.fund_warnings;

-- This view gives the common single contribution for a capital of 1 at retirement. At each step, more of the retiring
-- members are replaced by young entrants. There is one row for each step.
CREATE VIEW solidarity_contributions AS
SELECT
    run_id,
    replaced_groups, -- The step. It is the number of retirement dates whose groups are replaced, starting with the earliest. Step 0 has only the present members.
    replacement_year, -- The number of years until this step's groups retire. It is NULL at step 0.
    entrants, -- The number of entrants that this step adds.
    contribution, -- The amount that each member and each entrant pays.
    reduction, -- The amount by which this step lowers the contribution. It is NULL at step 0.
    youngest_weight -- The weight that the prices at the youngest age have in the contribution.
FROM _store.solidarity_contributions;

-- This view shows who subsidises whom under the solidarity contribution. There is one row for each group. Amounts are
-- for a capital of 1.
CREATE VIEW solidarity_groups AS
SELECT
    run_id,
    age, -- Age at the valuation date.
    retirement_age, -- The age at which the capital is paid.
    mortality, -- The mortality table, as the study names it. It is NULL if the list gives the prices.
    count, -- The number of people in the group.
    single_premium, -- One member's own fair price.
    subsidy_paid, -- The subsidy that one member pays: the contribution at step 0 less single_premium. It is negative if the member receives a subsidy.
    total_subsidy_paid, -- The subsidy that the whole group pays. The total over all groups is 0.
    replaced_at_step, -- The first value of replaced_groups at which this group is replaced.
    replacement_weight, -- The group's share of the members, discounted from its retirement.
    entrant_premium -- The own fair price of an entrant who replaces one of this group.
FROM _store.solidarity_groups;
