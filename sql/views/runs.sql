-- One row per attempt at a stage of a day, published or not.
select
    recorded_runs.run_id,
    recorded_runs.operating_day,
    recorded_runs.stage,
    recorded_runs.status,
    recorded_runs.version,
    recorded_runs.through_utc,
    recorded_runs.identity,
    recorded_runs.parts,
    recorded_runs.reason,
    recorded_runs.message,
    recorded_runs.run_by,
    recorded_runs.engine_version,
    recorded_runs.libraries,
    recorded_runs.settings,
    recorded_runs.flow_run,
    recorded_runs.started_utc,
    recorded_runs.recorded_utc,
    recorded_runs.run_id in (select shown_runs.run_id from shown_runs) as is_current,
    recorded_runs.run_id in (select stale_runs.run_id from stale_runs) as stale
from recorded_runs
