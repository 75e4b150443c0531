-- One row per day and stage: the latest published run. Settlement replaces the hourly integration.
select coalesce(max(run_id) filter (where stage = 'settle'), max(run_id)) as run_id
from catalogue.main.runs
where status = 'published'
group by operating_day, replace(stage, 'integrate', 'settle')
