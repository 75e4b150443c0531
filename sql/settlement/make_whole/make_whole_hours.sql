-- Lines 2370 and 2375. One row per market, unit and hour of a run that is `economic` or forgoes
-- profit, with its equal part of what its segment is owed:
--   loss:              the smaller of the segment's losses as made and as due
--   line 2370:         the day-ahead loss, as far as segment 1 still has a loss after real time
--   line 2375:         the rest of each segment's loss
--   lost opportunity:  the profit that the segment forwent, less its loss
with segments as (
    select
        market,
        unit,
        run_utc,
        segment,
        count(*) as hours,
        cents_of_parts(greatest(-greatest(sum(net_as_made), sum(net_as_due)), 0)) as loss,
        cents_of_parts(sum(forgone_profit)) as forgone_profit
    from run_nets
    group by market, unit, run_utc, segment
),

scheduled as (
    select distinct
        unit,
        run_utc
    from run_hours
    where scheduled
),

day_ahead as (
    select
        da.unit,
        rt.run_utc,
        least(da.loss, rt.loss) as make_whole
    from segments as da
    inner join scheduled on da.unit = scheduled.unit
    inner join segments as rt
        on
            rt.market = 'rt' and da.unit = rt.unit and scheduled.run_utc = rt.run_utc
            and rt.segment = 1
    where da.market = 'da'
),

owed as (
    select
        segments.*,
        case
            when segments.market = 'da' then coalesce(day_ahead.make_whole, 0)
            when segments.segment = 1 and segments.run_utc = day_ahead.run_utc
                then segments.loss - day_ahead.make_whole
            else segments.loss
        end as make_whole,
        greatest(segments.forgone_profit - segments.loss, 0) as lost_opportunity
    from segments
    left join day_ahead on segments.unit = day_ahead.unit
),

posted as (
    select
        nets.*,
        equal_part(owed.make_whole, row_number() over the_segment, owed.hours) as make_whole,
        equal_part(owed.lost_opportunity, row_number() over the_segment, owed.hours)
            as lost_opportunity
    from run_nets as nets
    inner join owed
        on
            nets.market = owed.market and nets.unit = owed.unit and nets.run_utc = owed.run_utc
            and nets.segment = owed.segment
    window the_segment as (
        partition by nets.market, nets.unit, nets.run_utc, nets.segment order by nets.start_utc
    )
)

select
    posted.* exclude (net), -- noqa: AM04
    coalesce(da.make_whole, 0) as da_make_whole,
    posted.net + da_make_whole as net,
    causes.cause,
    causes.constraint_name,
    causes.reliability is true as reliability,
    case
        when posted.market = 'da' then ''
        when causes.reliability then concat_ws(' in ', 'reliability', causes.region)
        else concat_ws(' in ', 'deviations', causes.region)
    end as pool
from posted
left join run_causes as causes
    on posted.market = 'rt' and posted.start_utc = causes.start_utc and posted.unit = causes.unit
left join posted as da
    on
        posted.market = 'rt' and da.market = 'da' and posted.start_utc = da.start_utc
        and posted.unit = da.unit
qualify bool_or(posted.economic or posted.forgone_profit > 0)
    over (partition by posted.market, posted.unit, posted.run_utc)
