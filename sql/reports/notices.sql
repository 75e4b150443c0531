-- One row per day and thing that its reports must say, apart from what the runs warned of.
with shown as (
    select * from runs
    where is_current
),

last_attempts as (
    select
        operating_day,
        stage,
        arg_max(status, run_id) as status
    from runs
    group by operating_day, stage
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
    inner join last_attempts
        on shown.operating_day = last_attempts.operating_day and shown.stage = last_attempts.stage
    where last_attempts.status in ('refused', 'failed')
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
