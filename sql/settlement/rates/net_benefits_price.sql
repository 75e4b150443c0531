-- One row: the LMP below which load response earns nothing, or null if there is no such test.
select max(price) as price
from input_net_benefits
where
    getvariable('net_benefits_test')
    and date_trunc('month', month) = date_trunc('month', getvariable('operating_day'))
