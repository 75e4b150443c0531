-- One row per attempt at a stage of a day, published or not.
select
    recorded_runs.*,
    recorded_runs.run_id in (select shown_runs.run_id from shown_runs) as is_current,
    recorded_runs.run_id in (select stale_runs.run_id from stale_runs) as stale
from recorded_runs
