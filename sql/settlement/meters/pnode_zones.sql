-- One row per pnode whose zone is known, from the first of these that names it.
-- An aggregate that spans several zones counts in the first by name, and cannot be de-rated.
with named as (
    select
        aggregate as pnode,
        zone,
        1 as preference
    from input_aggregates
    union all
    select
        bus as pnode,
        zone,
        2 as preference
    from input_buses
    union all
    select
        pnode,
        zone,
        if(from_prices, 6, 3) as preference
    from input_pnodes
    union all
    -- An aggregate that only its published factors declare lies where its buses do.
    select distinct
        factors.aggregate as pnode,
        buses.zone,
        4 as preference
    from input_aggregate_factors as factors
    inner join input_buses as buses on factors.bus = buses.bus
    union all
    select
        zone as pnode,
        zone,
        5 as preference
    from input_loss_derates
    union all
    -- PJM leaves the zone of a zone or a residual aggregate blank, and gives it in the name.
    select
        pnode,
        regexp_replace(name, '_RESID_AGG$', '', 'i') as zone,
        7 as preference
    from input_pnodes
    where name ilike '%_RESID_AGG' or (upper(type) = 'ZONE' and name <> '')
),

chosen as (
    select
        pnode,
        zone
    from named
    where zone is not null
    qualify preference = min(preference) over (partition by pnode)
)

select
    pnode,
    min(zone) as zone,
    list_sort(list(distinct zone)) as zones
from chosen
group by pnode
