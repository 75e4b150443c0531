-- One row per current run whose upstream results have changed since it was computed.
with latest as (
    select
        run_id,
        operating_day,
        stage,
        list_position(['clear', 'commit', 'price', 'integrate', 'settle'], stage) as step
    from catalogue.main.runs
    where run_id in (select current_runs.run_id from current_runs)
),

current_results as (
    select
        latest.*,
        files.path
    from latest
    inner join catalogue.main.run_files as files on latest.run_id = files.run_id
    where files.role = 'result'
),

used as (
    select
        files.run_id,
        files.path
    from latest
    inner join catalogue.main.run_files as files on latest.run_id = files.run_id
    where files.role = 'upstream'
),

-- A file that the run used and that is no longer current.
withdrawn as (
    select used.run_id
    from used
    anti join current_results on used.path = current_results.path
),

-- A file of an earlier stage that day, published after the run and not used by it.
added as (
    select latest.run_id
    from latest
    inner join current_results as newer
        on
            latest.operating_day = newer.operating_day
            and latest.step > newer.step
            and latest.run_id < newer.run_id
    anti join used on latest.run_id = used.run_id and newer.path = used.path
)

select run_id from withdrawn
union
select run_id from added
