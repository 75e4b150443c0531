-- One row per run and Parquet file that it wrote or used.
select
    runs.run_id,
    runs.operating_day,
    runs.stage,
    runs.version,
    runs.status,
    runs.is_current,
    run_files.role,
    run_files.table_name,
    run_files.path,
    run_files.sha256,
    run_files.row_count,
    run_files.source_run_id
from runs
inner join catalogue.main.run_files on runs.run_id = run_files.run_id
