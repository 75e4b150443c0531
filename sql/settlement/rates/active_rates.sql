-- One row per rate that holds on the operating day, as a price for each MWh or each day's MW.
select
    line_item,
    basis,
    zone,
    per(
        rate,
        if(
            basis = 'transmission_obligation',
            dayofyear(make_date(year(getvariable('operating_day')), 12, 31)), 1
        )
    ) as price
from input_rates
where getvariable('operating_day') between first_day and coalesce(last_day, 'infinity')
