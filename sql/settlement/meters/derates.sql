-- One row per hour and zone: the loss de-ration factor. A supplied factor wins over a computed
-- one, which is the zone's estimated losses over its load including losses.
with supplied as (
    select
        intervals.hour_utc as start_utc,
        given.zone,
        if(count(*) = 1, min(given.factor), computed_factor(sum(given.factor), count(*))) as factor
    from input_loss_derates as given
    inner join intervals on given.start_utc = intervals.start_utc
    group by intervals.hour_utc, given.zone
),

computed as (
    select
        intervals.hour_utc as start_utc,
        losses.zone,
        computed_factor(sum(losses.loss_mw), nullif(sum(losses.load_mw + losses.loss_mw), 0))
            as factor
    from upstream_estimated_zone_losses as losses
    inner join intervals on losses.start_utc = intervals.start_utc
    group by intervals.hour_utc, losses.zone
)

select
    start_utc,
    zone,
    factor
from supplied
union all
select
    computed.start_utc,
    computed.zone,
    computed.factor
from computed
anti join supplied on computed.start_utc = supplied.start_utc and computed.zone = supplied.zone
where computed.factor is not null
