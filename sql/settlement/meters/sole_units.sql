-- One row per account and bus with exactly one unit: an award or a meter there need not name it.
select
    account,
    bus,
    min(unit) as unit
from input_units
group by account, bus
having count(*) = 1
