-- One row per account: its ledger entries by kind, largest payer first.
with entries as (
    select
        account,
        amount,
        case
            when line_item in (1200, 1205, 1230, 1400) then 'energy'
            when line_item in (1210, 1215, 1410, 2211, 2212, 2215, 2216, 9210, 9212)
                then 'congestion'
            when line_item in (1220, 1225, 1420, 2220) then 'losses'
            else 'other'
        end as kind
    from ledger
    where list_contains(getvariable('days'), operating_day)
)

select
    account,
    sum(if(kind = 'energy', amount, 0)) as energy,
    sum(if(kind = 'congestion', amount, 0)) as congestion,
    sum(if(kind = 'losses', amount, 0)) as losses,
    sum(if(kind = 'other', amount, 0)) as other,
    sum(amount) as net
from entries
group by account
order by net desc, account asc
