-- One row per unit with a ramp limit whose path tomorrow cannot tell from its last instruction.
with restricted as (
    select distinct unit from unit_intervals
    where restricted
)

select
    paths.unit,
    paths.free_mw,
    paths.sound_mw,
    paths.other_mw
from paths
left join restricted on paths.unit = restricted.unit
where
    paths.start_utc = getvariable('day_end_utc') - interval 5 minute and paths.has_ramp
    and (
        restricted.unit is not null or paths.desired_mw <> paths.free_mw
        or paths.desired_mw <> paths.sound_mw or paths.desired_mw <> paths.other_mw
    )
