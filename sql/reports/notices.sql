-- One row per day and thing that its reports must say, apart from what the runs warned of.
with shown as (
    select * from runs
    where is_current
),

notices as (
    select
        operating_day,
        'Stale' as label,
        'Results that `' || stage || '` used have been replaced. Run the day again.' as text
    from shown
    where stale
    union
    select
        shown.operating_day,
        'Later run not published' as label,
        'A later `' || shown.stage || '` run was not published, so the figures are those of '
        || 'version ' || shown.version || '. `twosettle status` says why.' as text
    from shown
    inner join runs as later
        on shown.operating_day = later.operating_day and shown.stage = later.stage
    where later.run_id > shown.run_id and later.status != 'published'
    union
    select
        operating_day,
        'Waiver' as label,
        'The check ' || check_name || ' was waived by ' || waived_by || ': ' || reason as text
    from waivers
    union
    select
        operating_day,
        'Invented data' as label,
        settings ->> 'invented' as text
    from shown
    union
    select
        operating_day,
        'Data' as label,
        settings ->> 'credit' as text
    from shown
)

select
    operating_day,
    label,
    text
from notices
where text != '' and list_contains(getvariable('days'), operating_day)
order by label != 'Stale', label, operating_day, text
