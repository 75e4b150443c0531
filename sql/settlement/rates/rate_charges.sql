-- One row per quantity and line that has a rate on its basis. A zone's own rate wins over one
-- without a zone. With neither, the price is null, and `findings/` says so.
with lines as (
    select distinct
        line_item,
        basis
    from active_rates
)

select
    held.start_utc,
    held.account,
    lines.line_item,
    held.basis,
    held.zone,
    held.quantity,
    coalesce(own.price, anywhere.price) as price
from rate_bases as held
inner join lines on held.basis = lines.basis
left join active_rates as own
    on lines.line_item = own.line_item and held.basis = own.basis and held.zone = own.zone
left join active_rates as anywhere
    on
        lines.line_item = anywhere.line_item and held.basis = anywhere.basis
        and anywhere.zone is null
