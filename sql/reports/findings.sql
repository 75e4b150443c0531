-- One row per day, check and account: what the current runs warned of, with the first messages.
with found as (
    select
        operating_day,
        check_name,
        account,
        message,
        remedy,
        start_utc
    from warnings
    where is_current
    union
    select
        operating_day,
        check_name,
        account,
        concat_ws(': ', source_file || coalesce(', row ' || source_row, ''), message) as message,
        remedy,
        start_utc
    from check_failures
    where is_current
),

messages as (
    select
        operating_day,
        check_name,
        account,
        message,
        min(remedy) as remedy,
        min(start_utc) as start_utc
    from found
    where list_contains(getvariable('days'), operating_day)
    group by operating_day, check_name, account, message
)

select
    operating_day,
    check_name,
    account,
    list(message order by start_utc nulls first, message)[1:3] as messages,
    count(*) as findings,
    min(remedy) as remedy
from messages
group by operating_day, check_name, account
order by check_name, operating_day, account
