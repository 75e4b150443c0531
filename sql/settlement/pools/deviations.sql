-- One row per hour, account and zone: its deviations in the whole market.
select
    start_utc,
    account,
    zone,
    mwh
from regional_deviations
where region = ''
