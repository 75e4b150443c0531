-- One row per name that belongs to an account: the account's own, its units' and its deals'.
select
    account as name,
    account
from ledger
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    item as name,
    account
from positions
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    unit as name,
    account
from input_units
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    unit as name,
    account
from input_storage
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    item as name,
    account
from credits
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    transaction,
    account
from transaction_schedules
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    resource,
    account
from response_schedules
where operating_day between getvariable('first_day') and getvariable('last_day')
union
select
    account as name,
    account
from rejected_bids
where operating_day between getvariable('first_day') and getvariable('last_day')
