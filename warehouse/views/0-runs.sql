-- This view lists the stored runs, with their inputs, row counts and status. There is one row for each run.
CREATE VIEW runs AS
SELECT
    run_id,
    study, -- The study's name.
    valuation_date, -- The date at which the business is valued.
    steps_per_year, -- The number of steps in a year: 12 or 1.
    valued_at, -- The time when the results were last computed, in UTC.
    published_at, -- The time when the run was last published, in UTC. If a run was kept unpublished and a later run overtook it, this equals valued_at.
    stored_at, -- The time when the run first entered the warehouse, in UTC. Repeating the run does not change it.
    version, -- The version of Valuary that computed the run.
    code_hash, -- The SHA-256 hash of that version's source code.
    study_file, -- The path of the study file.
    resolved_study, -- The study as it was run, with every default and every change filled in.
    input_hashes, -- The path and the SHA-256 hash of each file that was read.
    rows_read, -- The number of rows in the extract. It always equals the rows valued, rejected and left out.
    rows_valued, -- The number of rows that were valued. They are in policy_results.
    rows_rejected, -- The number of rows that were set aside. They are in rejects.
    sum_assured_read, -- The total of sum assured times count, for all the rows that were read.
    sum_assured_rejected, -- The total of sum assured times count, for the rows that were set aside. Amounts that could not be read are left out.
    notes, -- The run's notes on how it read its inputs, and its warnings.
    seconds_ingest, -- Seconds spent reading the files.
    seconds_validate, -- Seconds spent checking the inputs.
    seconds_project, -- Seconds spent projecting and analysing.
    seconds_publish, -- Seconds spent loading the results into the warehouse, up to the commit.
    rows_read - rows_valued - rows_rejected AS rows_left_out, -- The number of rows that portfolio.keep left out. They are in left_out.
    CASE WHEN label IS NOT NULL THEN 'what_if' WHEN last_event = 'approved' THEN 'approved' ELSE 'draft' END AS status, -- The run's status: draft, what_if or approved.
    label -- The name of a what-if run. It is NULL for any other run.
FROM _store.runs
LEFT JOIN _store.what_ifs USING (run_id)
LEFT JOIN (SELECT run_id, arg_max(event, position) AS last_event FROM _store.approvals GROUP BY run_id) USING (run_id);

-- This view gives the official run of each study and valuation date. It is the approved run if there is one, and
-- otherwise the newest draft.
CREATE VIEW official_runs AS
SELECT
    run_id,
    study, -- The study's name.
    valuation_date -- The date at which the business is valued.
FROM runs
WHERE status <> 'what_if'
QUALIFY row_number() OVER (PARTITION BY study, valuation_date ORDER BY status = 'approved' DESC, published_at DESC, run_id DESC) = 1;

-- This view is the history of approvals. There is one row for each time that a run was approved or lost its approval.
-- The rows stay even if the run is removed.
CREATE VIEW approvals AS
SELECT
    run_id,
    study, -- The study's name.
    valuation_date, -- The run's valuation date.
    event, -- The event: approved, revoked or superseded. A run is superseded when another run of the same study and date is approved.
    approver, -- The person who gave or revoked the approval.
    note, -- The note that this person gave, if any.
    happened_at, -- The time of the event, in UTC.
    position -- The order of the events in the warehouse, from 1.
FROM _store.approvals;

-- This view shows how a run differs from its study file. There is one row for each key that was changed with --set.
CREATE VIEW changes AS
SELECT
    run_id,
    key, -- The key, such as valuation.risk_discount.
    value, -- The value that the run used, as text.
    study_value -- The value in the study file. It is NULL if the file does not give the key.
FROM _store.changes;

-- This view lists the invalid rows that were set aside. A row of the extract appears once for each rule that it breaks.
CREATE VIEW rejects AS
SELECT
    run_id,
    file, -- The file, and the sheet if it is a workbook.
    "row", -- The row's number, as an editor or a spreadsheet shows it.
    policy_id, -- The policy, if the row names a policy.
    field, -- The column that has the invalid value.
    value, -- The invalid value.
    reason, -- The rule that the value breaks.
    sum_assured, -- The row's sum assured times its count. It is repeated for each rule that the row breaks.
    record -- The whole row as it was read.
FROM _store.rejects;

-- This view lists the rows of the extract that portfolio.keep left out.
CREATE VIEW left_out AS
SELECT
    run_id,
    file, -- The file, and the sheet if it is a workbook.
    "row", -- The row's number, as an editor or a spreadsheet shows it.
    policy_id, -- The row's policy.
    field, -- The first column of portfolio.keep that the row does not match.
    value, -- The row's value in that column.
    sum_assured -- The row's sum assured times its count.
FROM _store.left_out;

-- This view lists the reasons to doubt a run's results. There is one row for each warning. Runs that were stored by the
-- first release of Valuary have no rows.
CREATE VIEW warnings AS
SELECT
    run_id,
    position, -- The order in which the warnings were given, from 1.
    message -- The warning, with its likely cause.
FROM _store.warnings;

-- This view lists the checks that a run made on itself. There is one row for each control. A run that fails a control
-- is not published.
CREATE VIEW controls AS
SELECT
    run_id,
    control, -- The control's name.
    description, -- What the control compares.
    expected, -- The figure to compare with, such as a total that was read or the last run's figure.
    actual, -- The figure that this run produced.
    share, -- The share of rows that were rejected, or the change as a share of the last run's figure. It is NULL for a reconciliation.
    max_share, -- The study's limit on that share, if the study sets a limit. It applies to both a rise and a fall.
    passed -- True if the run passed the control.
FROM _store.controls;
