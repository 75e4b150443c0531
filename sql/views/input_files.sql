-- One row per run and file of the case that it read.
select
    runs.run_id,
    runs.operating_day,
    runs.stage,
    runs.version,
    runs.status,
    runs.is_current,
    run_sources.table_name,
    run_sources.path,
    run_sources.sha256,
    run_sources.size_bytes
from runs
inner join catalogue.main.run_sources on runs.run_id = run_sources.run_id
