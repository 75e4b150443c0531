-- One row per pnode at which an active FTR starts or ends.
select source as pnode from active_ftrs
union
select sink as pnode from active_ftrs
