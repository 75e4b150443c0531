-- One row per day and stage: the latest published run. A preview gives way to its stage.
select coalesce(max(runs.run_id) filter (where not stages.preview), max(runs.run_id)) as run_id
from catalogue.main.runs
inner join declared_stages as stages on runs.stage = stages.stage
where runs.status = 'published'
group by runs.operating_day, stages.reads_as
