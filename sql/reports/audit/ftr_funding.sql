-- One row per FTR holder. Positive figures are owed to the holder.
select
    account,
    sum(greatest(target, 0)) as positive_targets,
    sum(least(target, 0)) as negative_targets,
    sum(shortfall) as shortfall,
    sum(credit) as credit,
    1 - sum(shortfall) / nullif(sum(greatest(target, 0)), 0) as funded
from ftr_credits
where getvariable('account') is null or account = getvariable('account')
group by account
order by credit desc, account asc
