-- One row per account, over the hours in which it both imported and exported in real time. The
-- matched energy goes nowhere, yet its export shares in the loss and congestion credits.
with matched as (
    select
        start_utc,
        account,
        least(sum(if(kind = 'import', rt_mwh, 0)), sum(if(kind = 'export', rt_mwh, 0))) as mwh
    from positions
    where charge = 'implicit'
    group by start_utc, account
    having mwh > 0
),

collected as (
    select
        matched.start_utc,
        matched.account,
        matched.mwh,
        -sum(shares.amount * matched.mwh / shares.weight_mwh) as credit
    from matched
    inner join pool_shares as shares
        on matched.start_utc = shares.start_utc and matched.account = shares.account
    where shares.line_item in (2215, 2220) and shares.weight_mwh > 0
    group by matched.start_utc, matched.account, matched.mwh
)

select
    account,
    '' as subject,
    min(start_utc) as first_utc,
    count(*) as hours,
    sum(credit)::decimal(18, 2) as amount,
    format('It imported and exported the same {:,.1f} MWh.', sum(mwh)::double) as seen
from collected
where credit > 0
group by account
