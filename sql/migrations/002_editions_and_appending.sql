-- The new columns stay null in earlier rows, so their links of the chain still hold.

alter table runs add column edition integer;
alter table runs add column day_start_utc timestamp;
alter table runs add column day_end_utc timestamp;
-- Where the run took up a day in progress. Null at the day's start.
alter table runs add column from_utc timestamp;

-- The hash of an earlier file with the same rows, in other bytes.
alter table run_files add column same_rows_as varchar;
-- Whether the file holds only the run's own span of a day in progress.
alter table run_files add column appended boolean;
