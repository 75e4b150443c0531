-- One row per unit, storage included.
select
    unit,
    account,
    bus
from input_units
union all
select
    unit,
    account,
    bus
from input_storage
