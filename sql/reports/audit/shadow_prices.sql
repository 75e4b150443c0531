-- One row per market, constraint and period in which it bound: its mean shadow price.
select
    binding.market,
    binding.constraint_name,
    periods.step,
    sum(binding.shadow_price / if(binding.market = 'da', 1, 12) / periods.length_h) as price
from binding_constraints as binding
asof inner join periods on binding.start_utc >= periods.start_utc
group by all
order by all
