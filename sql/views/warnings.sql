-- One row per run and thing that it estimated, simulated or fell short of.
select
    runs.run_id,
    runs.operating_day,
    runs.stage,
    runs.version,
    runs.status,
    runs.is_current,
    run_findings.check_name,
    run_findings.severity,
    run_findings.message,
    run_findings.remedy,
    run_findings.source_file,
    run_findings.source_row,
    run_findings.column_name,
    run_findings.start_utc,
    run_findings.account
from runs
inner join catalogue.main.run_findings on runs.run_id = run_findings.run_id
where run_findings.origin = 'stage'
