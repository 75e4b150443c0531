-- One row per resource whose supplied regulation gives way to what was cleared here.
select
    'regulation_awards_ignored' as name,
    min(account) as account,
    min(start_utc) as start_utc,
    [resource] as facts
from input_awards_regulation
where resource in (select own.resource from upstream_regulation_awards as own)
group by resource
