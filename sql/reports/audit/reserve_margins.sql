-- One row per reserve requirement and period: the least that real time held beyond it.
select
    replace(needs.product, '_', '-') || ', ' || needs.zone as name,
    periods.step,
    min(needs.cleared_mw - needs.required_mw) as margin_mw
from reserve_requirements as needs
asof inner join periods on needs.start_utc >= periods.start_utc
where needs.market = 'rt'
group by all
order by all
