-- One row per jointly owned unit and owner, with the shares up to and including its own.
select
    unit,
    account,
    share,
    cast(sum(share) over (partition by unit order by account) as decimal(18, 12)) as share_through
from input_unit_owners
