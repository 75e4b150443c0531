-- One row per FTR whose term holds the operating day.
select
    ftr,
    account,
    source,
    sink,
    mw,
    type,
    period,
    side
from input_ftrs
where getvariable('operating_day') between first_day and last_day
