-- One row per account and bus with exactly one unit: an award or a meter there need not name it.
-- If other rows of the table do name it, those without a name are something else.
with sole as (
    select
        account,
        bus,
        min(unit) as unit
    from resources
    group by account, bus
    having count(*) = 1
)

select
    sole.account,
    sole.bus,
    sole.unit,
    exists(
        select 1 from input_meters as meters
        where meters.unit = sole.unit
    ) as named_in_meters,
    exists(
        select 1 from input_awards_da as awards
        where awards.unit = sole.unit
    ) as named_in_awards
from sole
