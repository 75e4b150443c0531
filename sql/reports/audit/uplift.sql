-- One row per unit and owner: its make-whole and lost opportunity. A last row holds the cents
-- that rounding each account's hour adds, so that the table sums to the ledger.
with by_unit as (
    select
        item as unit,
        account,
        round(-sum(if(line_item = 2370, amount, 0)), 2) as day_ahead,
        round(-sum(if(line_item = 2375 and component != 'lost_opportunity', amount, 0)), 2)
            as balancing,
        round(-sum(if(component = 'lost_opportunity', amount, 0)), 2) as lost_opportunity
    from credits
    where
        line_item in (2370, 2375)
        and (getvariable('account') is null or account = getvariable('account'))
    group by item, account
),

unexplained as (
    select
        -if(line_item = 2370, amount, 0) as day_ahead,
        -if(line_item = 2375, amount, 0) as balancing
    from ledger
    where
        line_item in (2370, 2375)
        and (getvariable('account') is null or account = getvariable('account'))
    union all
    select
        -day_ahead as day_ahead,
        -balancing - lost_opportunity as balancing
    from by_unit
),

all_rows as (
    select * from by_unit
    union all
    select
        'Rounding' as unit,
        null as account,
        sum(day_ahead) as day_ahead,
        sum(balancing) as balancing,
        0 as lost_opportunity
    from unexplained
)

select
    *,
    day_ahead + balancing + lost_opportunity as total
from all_rows
where day_ahead != 0 or balancing != 0 or lost_opportunity != 0
order by account is null, total desc, unit asc, account asc
