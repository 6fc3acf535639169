-- The compensation fund's price and solvency: one row a variant. A premium is the level yearly amount for the whole
-- fund, paid in advance while it is open. Terminal solvency lets the fund borrow on the way; no borrowing does not.
CREATE VIEW fund_premiums AS
SELECT
    run_id,
    variant, -- guaranteed (every payment is made to whoever reaches retirement) or life (payments stop at death).
    members, -- The people in the fund.
    horizon, -- The longest that the fund can last, in years.
    confidence, -- The chance with which the solvent premiums and the liability quantiles hold.
    pv_mean, -- Expected present value of the benefits.
    pv_variance, -- Its variance, with the covariances between years.
    duration_mean, -- Expected years until the fund closes.
    duration_variance, -- The variance of that duration.
    early_closure_probability, -- The chance that the fund closes before its horizon.
    premium_annuity, -- Expected present value of 1 a year while the fund is open.
    annuity_certain, -- Present value of 1 a year up to the horizon.
    premium_exact, -- The net premium: pv_mean over premium_annuity.
    premium_large_group, -- The net premium if the fund is sure to reach its horizon: pv_mean over annuity_certain.
    largest_overdraft, -- The deepest that the expected balance falls below zero under premium_exact; 0 if it never does.
    premium_terminal_normal, -- The premium for terminal solvency, by the normal approximation.
    premium_no_borrowing_normal, -- The premium that secures each year separately without borrowing, by the normal approximation.
    no_borrowing_binding_year, -- The year that decides premium_no_borrowing_normal.
    premium_no_borrowing_upper, -- A premium that secures all years together, within the normal approximation.
    effective_deaths, -- The deaths of equal cost behind the normal premiums, which need 10; null if nothing is random.
    normal_is_poor, -- True if the normal premiums should not be relied on; fund_warnings says why.
    premium_terminal_exact, -- The premium for terminal solvency by full enumeration; null beyond a handful of lives.
    premium_no_borrowing_exact, -- The premium for no borrowing by full enumeration; null beyond a handful of lives.
    simulations, -- The histories simulated. If 0, the columns that come from simulation are null.
    seed, -- The seed of the simulation.
    premium_terminal_simulated, -- The premium for terminal solvency, by simulation.
    premium_terminal_error, -- Its standard error.
    premium_no_borrowing_simulated, -- The premium for no borrowing, by simulation.
    premium_no_borrowing_error, -- Its standard error.
    terminal_normal_cover, -- The share of simulated histories in which premium_terminal_normal is enough.
    no_borrowing_normal_cover, -- The share of simulated histories in which premium_no_borrowing_normal is enough.
    overdraft_probability, -- The share of simulated histories in which premium_exact leaves the fund overdrawn at some time.
    pv_mean_simulated, -- The simulated counterpart of pv_mean.
    pv_mean_error -- Its standard error.
FROM _store.fund_premiums;

-- The compensation fund's liabilities and balance: one row a variant and year.
CREATE VIEW fund_years AS
SELECT
    run_id,
    variant, -- guaranteed or life.
    year, -- Years from the valuation date, from 0. Premiums and benefits fall due on these anniversaries.
    liability_mean, -- Expected benefits.
    liability_variance, -- The variance of the benefits.
    liability_quantile, -- The benefits that are not exceeded at the study's confidence.
    quantile_method, -- How liability_quantile was found: certain, normal, or convolution where deaths are few.
    liability_quantile_normal, -- That quantile by the normal approximation, good or not.
    effective_deaths, -- The deaths of equal cost behind the year's benefits; null if they are certain.
    open_probability, -- The chance that the fund is still open.
    expected_premium, -- premium_exact times open_probability.
    expected_balance -- The expected fund just after the year's cash flows, under premium_exact; negative if overdrawn.
FROM _store.fund_years;

-- How the compensation fund's benefits in two years move together: one row a variant and pair of years.
CREATE VIEW fund_covariances AS
SELECT
    run_id,
    variant, -- guaranteed or life.
    year, -- Years from the valuation date.
    other_year, -- The other year of the pair.
    covariance -- The covariance of the two years' benefits.
FROM _store.fund_covariances;

-- The distribution of the compensation fund's duration: one row a variant and possible duration.
CREATE VIEW fund_durations AS
SELECT
    run_id,
    variant, -- guaranteed or life.
    duration, -- Years until nothing is or can become payable.
    duration_pmf, -- The chance of exactly this duration.
    duration_cdf, -- The chance of this duration or less.
    duration_log10_cdf -- Its logarithm in base 10, which survives where duration_cdf underflows; null if impossible.
FROM _store.fund_durations;

-- The compensation fund's staff list as it was valued: one row a person or cohort.
CREATE VIEW fund_members AS
SELECT
    run_id,
    file, -- The file of the list.
    "row", -- The row, as the user's editor numbers it.
    member_id, -- The member, if the list names them.
    age, -- Age at the valuation date.
    retirement_age, -- The age at the first payment.
    mortality, -- The table, as the study names it.
    count, -- How many people the row stands for.
    salary, -- One person's yearly salary, if the study derives deficits.
    promised_pension, -- One person's promised yearly pension; null if the list gives the deficit.
    own_pension, -- The yearly pension that their own contributions buy; null if the list gives the deficit.
    deficit, -- What the fund pays one person a year.
    in_fund -- False if the row is empty, or if own_pension meets the promise.
FROM _store.fund_members;

-- What to know before relying on the compensation fund's premiums: one row a warning.
CREATE VIEW fund_warnings AS
SELECT
    run_id,
    variant, -- guaranteed or life; null if the warning holds for both.
    topic, -- overdraft, normal_premiums, normal_quantiles, left_out, zero_deficits, table_closes or simulations.
    message -- The warning.
FROM _store.fund_warnings;

-- The common single contribution for a capital of 1 at retirement: one row a step of replacement by young entrants.
CREATE VIEW solidarity_contributions AS
SELECT
    run_id,
    replaced_groups, -- How many retirement dates, earliest first, have their groups replaced; 0 for present members alone.
    replacement_year, -- Years until this step's groups retire; null at step 0.
    entrants, -- The entrants that this step adds.
    contribution, -- What each member and entrant pays.
    reduction, -- How far this step lowers the contribution; null at step 0.
    youngest_weight -- The weight in the contribution of prices at the youngest age.
FROM _store.solidarity_contributions;

-- Who subsidises whom under the solidarity contribution: one row a group. Amounts are for a capital of 1.
CREATE VIEW solidarity_groups AS
SELECT
    run_id,
    age, -- Age at the valuation date.
    retirement_age, -- The age at which the capital is paid.
    mortality, -- The table, as the study names it; null if the list gives the prices.
    count, -- The people in the group.
    single_premium, -- One member's own fair price.
    subsidy_paid, -- The contribution at step 0 less single_premium; negative if the member is subsidised.
    total_subsidy_paid, -- subsidy_paid for the whole group. These add up to 0.
    replaced_at_step, -- The first value of replaced_groups at which this group is replaced.
    replacement_weight, -- The group's share of the members, discounted from its retirement.
    entrant_premium -- The own fair price of an entrant who replaces one of this group.
FROM _store.solidarity_groups;
