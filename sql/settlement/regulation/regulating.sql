-- One row per five-minute interval and unit that regulates: the MW that it holds.
select
    start_utc,
    resource as unit,
    quantity(sum(mw)) as mw
from regulation_intervals
group by start_utc, resource
