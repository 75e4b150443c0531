-- One row per market, reserve requirement and period: the least that was held beyond it.
select
    needs.market,
    replace(needs.product, '_', '-') || ', ' || needs.zone as name,
    periods.step,
    min(needs.cleared_mw - needs.required_mw) as margin_mw
from reserve_requirements as needs
asof inner join periods on needs.start_utc >= periods.start_utc
group by all
order by all
