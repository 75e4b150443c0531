-- One row per check that the current runs made, those that did not pass first.
select
    check_name,
    upper(phase) as phase,
    any_value(description order by run_id) as description,
    string_agg(distinct stage, ', ' order by stage) as stages,
    case
        when bool_and(passed) then 'Passed'
        when bool_or(not passed and not waived and severity = 'refuse') then 'Failed'
        when bool_or(waived) then 'Waived'
        when bool_or(not passed and severity = 'fall_back') then 'Fell back'
        else 'Warned'
    end as outcome,
    sum(failures)::bigint as failures
from check_results
where is_current and list_contains(getvariable('days'), operating_day)
group by check_name, phase
order by outcome = 'Passed', phase, check_name
