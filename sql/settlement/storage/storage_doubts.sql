-- One row per storage unit: the MWh by which its own doings can have changed its instructions.
-- They are the range over which its level drifted from them, what its outages and derates took
-- away, and the gap between its real level and its scheduled one as the day began.
with drifts as (
    select
        told.unit,
        told.lost_mw,
        sum(
            stored_mw(told.actual_mw, storage.charge_efficiency, storage.discharge_efficiency)
            - stored_mw(
                -- Within its regulation, it moves on the operator's signal.
                between_limits(
                    told.actual_mw,
                    told.desired_mw - told.regulation_mw,
                    told.desired_mw + told.regulation_mw
                ),
                storage.charge_efficiency,
                storage.discharge_efficiency
            )
        ) over (partition by told.unit order by told.start_utc) as drift_mw
    from storage_intervals as told
    inner join input_storage as storage on told.unit = storage.unit
),

gaps as (
    select
        unit,
        quantity(round(max(opening_mwh) - min(opening_mwh), 3)) as mwh
    from upstream_storage_schedules
    where start_utc = getvariable('day_start_utc')
    group by unit
)

select
    drifts.unit,
    computed_mw(
        per(
            greatest(max(drifts.drift_mw), 0) - least(min(drifts.drift_mw), 0)
            + sum(drifts.lost_mw),
            12
        )
        + coalesce(min(gaps.mwh), 0)
    ) as own_mwh
from drifts
left join gaps on drifts.unit = gaps.unit
group by drifts.unit
