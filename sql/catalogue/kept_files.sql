-- One row per file that a run wrote, and whether the workspace must still have it.
-- Before edition 2, a day in progress kept only its latest run's files.
select
    files.path,
    any_value(files.sha256) as sha256,
    bool_or(case
        when files.appended then runs.run_id not in (select packed_runs.run_id from packed_runs)
        else
            runs.edition is not null
            or runs.through_utc is null
            or runs.run_id in (select current_runs.run_id from current_runs)
    end) as is_kept
from catalogue.main.run_files as files
inner join recorded_runs as runs on files.run_id = runs.run_id
where files.source_run_id is null
group by files.path
