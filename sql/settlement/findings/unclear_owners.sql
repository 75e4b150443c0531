-- One row per jointly owned unit that only its awards or only its meters name, while the other
-- table has unnamed generation there. The owners would share one market and not the other.
with series as (
    select distinct
        'awards_da' as given_in,
        account,
        pnode,
        unit
    from day_awards
    where today and kind = 'generation' and mw <> 0
    union all
    select distinct
        'meters' as given_in,
        account,
        pnode,
        unit
    from hourly_meters
    where kind = 'generation'
),

unmatched as (
    select
        account,
        pnode,
        unit,
        min(given_in) as given_in
    from series
    group by account, pnode, unit
    having count(*) = 1
)

select
    joint.account,
    joint.pnode,
    joint.unit,
    unnamed.given_in as unnamed_in
from unmatched as joint
inner join unmatched as unnamed
    on
        joint.account = unnamed.account and joint.pnode = unnamed.pnode
        and joint.given_in <> unnamed.given_in and unnamed.unit = ''
semi join owners on joint.unit = owners.unit
