-- One row per five-minute interval, account and pnode: `rt_load`, where it may stand in for meters.
-- An interval that is missing repeats the one before it, as its price does.
with given as (
    select
        spans.interval_utc as start_utc,
        spans.today,
        loads.account,
        loads.pnode,
        loads.mw
    from input_rt_load as loads
    inner join spans on loads.start_utc = spans.start_utc and loads.minutes = spans.minutes
    where
        not spans.today
        or getvariable('meters') = 'dispatch'
        or getvariable('missing_meters') = 'estimate'
),

series as (
    select distinct
        today,
        account,
        pnode
    from given
)

select
    intervals.start_utc,
    intervals.hour_utc,
    intervals.today,
    series.account,
    series.pnode,
    given.mw is null as repeated,
    coalesce(
        last_value(given.mw ignore nulls) over (whole_day rows unbounded preceding),
        first_value(given.mw ignore nulls) over (
            whole_day rows between current row and unbounded following
        )
    ) as mw
from series
inner join intervals on series.today = intervals.today
left join given
    on
        intervals.start_utc = given.start_utc and series.account = given.account
        and series.pnode = given.pnode
window whole_day as (
    partition by series.today, series.account, series.pnode order by intervals.start_utc
)
