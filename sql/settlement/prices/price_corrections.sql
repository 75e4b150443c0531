-- One row per price of the workspace's own that a different supplied price replaces.
with supplied as (
    select
        'da' as market,
        start_utc,
        pnode,
        lmp,
        energy,
        congestion,
        loss
    from input_prices_da
    where getvariable('cleared')
    union all
    select
        'rt' as market,
        spans.interval_utc as start_utc,
        rt.pnode,
        rt.lmp,
        rt.energy,
        rt.congestion,
        rt.loss
    from input_prices_rt as rt
    inner join spans on rt.start_utc = spans.start_utc and rt.minutes = spans.minutes
    where getvariable('priced')
)

select
    supplied.market,
    supplied.start_utc,
    supplied.pnode,
    own.lmp as original_lmp,
    coalesce(supplied.lmp, supplied.energy + supplied.congestion + supplied.loss) as lmp
from supplied
inner join upstream_lmps as own
    on
        supplied.market = own.market and supplied.start_utc = own.start_utc
        and supplied.pnode = own.pnode
where
    own.lmp <> coalesce(supplied.lmp, supplied.energy + supplied.congestion + supplied.loss)
    or own.congestion <> supplied.congestion
    or own.loss <> supplied.loss
