-- One row per version of a stage, named by its last run, and run whose span it consists of.
-- A later run that begins at the same time or earlier has taken a run's place.
with published as (
    select
        run_id,
        operating_day,
        stage,
        version,
        through_utc,
        coalesce(from_utc, '-infinity') as from_utc
    from recorded_runs
    where status = 'published'
),

versions as (
    select
        operating_day,
        stage,
        max(run_id) as run_id,
        arg_max_null(through_utc, run_id) is null as is_whole_day
    from published
    group by operating_day, stage, version
)

select
    versions.run_id,
    versions.is_whole_day,
    pieces.run_id as piece_id,
    pieces.through_utc
from versions
inner join published as pieces
    on
        versions.operating_day = pieces.operating_day
        and versions.stage = pieces.stage
        and versions.run_id >= pieces.run_id
qualify pieces.from_utc < coalesce(min(pieces.from_utc) over (
    partition by versions.run_id
    order by pieces.run_id desc rows between unbounded preceding and 1 preceding
), 'infinity')
