-- One row per current run whose upstream results have changed since it was computed.
-- A preview is left out: what it builds on grows all day.
with latest as (
    select
        runs.run_id,
        runs.operating_day,
        runs.stage,
        stages.builds_on
    from catalogue.main.runs
    inner join declared_stages as stages on runs.stage = stages.stage
    where not stages.preview and runs.run_id in (select current_runs.run_id from current_runs)
),

current_results as (
    select
        latest.*,
        coalesce(files.same_rows_as, files.sha256) as rows_id
    from latest
    inner join catalogue.main.run_files as files on latest.run_id = files.run_id
    where files.role = 'result'
),

judged as (
    select latest.*
    from latest
    where latest.run_id in (select recorded_runs.run_id from recorded_runs)
),

used as (
    select
        files.run_id,
        coalesce(files.same_rows_as, files.sha256) as rows_id
    from judged
    inner join catalogue.main.run_files as files on judged.run_id = files.run_id
    where files.role = 'upstream'
),

-- Rows that the run used and that are no longer current.
withdrawn as (
    select used.run_id
    from used
    anti join current_results on used.rows_id = current_results.rows_id
),

-- Rows of a stage that it builds on, published after the run and not used by it.
added as (
    select judged.run_id
    from judged
    inner join current_results as newer
        on
            judged.operating_day = newer.operating_day
            and list_contains(judged.builds_on, newer.stage)
            and judged.run_id < newer.run_id
    anti join used on judged.run_id = used.run_id and newer.rows_id = used.rows_id
)

select run_id from withdrawn
union
select run_id from added
