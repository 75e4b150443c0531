-- One row per run and check.
select
    runs.run_id,
    runs.operating_day,
    runs.stage,
    runs.version,
    runs.status,
    runs.is_current,
    run_checks.check_name,
    run_checks.phase,
    run_checks.description,
    run_checks.severity,
    run_checks.passed,
    run_checks.waived,
    run_checks.failures
from runs
inner join catalogue.main.run_checks on runs.run_id = run_checks.run_id
