-- One row per thing that the current runs and their checks warned of.
with found as (
    select * from warnings
    union all by name
    select * from check_failures
)

select distinct
    operating_day,
    check_name,
    account,
    concat_ws(': ', source_file || coalesce(', row ' || source_row, ''), message) as message
from found
where
    is_current
    and (getvariable('account') is null or account is null or account = getvariable('account'))
order by operating_day, check_name, account, message
