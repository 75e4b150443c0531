-- One row per attempt at a stage: the current ones, then each day's others from the newest.
-- The runs that appended to one version count as one, under the reason of its first.
with attempts as (
    select
        * exclude (reason),
        first(reason) over (
            partition by operating_day, stage, coalesce(version, -run_id) order by run_id
        ) as reason
    from runs
    qualify run_id = max(run_id) over (
        partition by operating_day, stage, coalesce(version, -run_id)
    )
)

select
    operating_day,
    stage,
    version,
    case
        when is_current and stale then 'Stale'
        when is_current then 'Current'
        when status = 'published' then 'Replaced'
        when status = 'refused' then 'Refused'
        when status = 'unchanged' then 'Unchanged'
        else 'Failed'
    end as standing,
    run_by,
    strftime(recorded_utc, '%Y-%m-%d %H:%M:%S') as recorded,
    reason,
    engine_version
from attempts
order by is_current desc, operating_day asc, if(is_current, run_id, -run_id) asc
