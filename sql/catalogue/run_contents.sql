-- One row per version of a stage, named by its last run, and file that holds some of its rows.
-- Of a file with `before_utc`, only the rows that start before then belong to the version.
with holders as (
    select
        run_pieces.run_id,
        coalesce(packed_runs.packed_by, run_pieces.piece_id) as holder_id,
        if(files.appended, run_pieces.through_utc, null) as before_utc,
        files.role,
        files.table_name,
        run_pieces.piece_id
    from run_pieces
    inner join catalogue.main.run_files as files on run_pieces.piece_id = files.run_id
    left join packed_runs on run_pieces.piece_id = packed_runs.run_id
    where
        run_pieces.piece_id = run_pieces.run_id
        or (files.appended and not run_pieces.is_whole_day)
)

select
    holders.run_id,
    holders.holder_id,
    files.role,
    files.table_name,
    files.path,
    files.sha256,
    files.row_count,
    files.source_run_id,
    files.same_rows_as,
    max(holders.piece_id) as piece_id,
    max(holders.before_utc) as before_utc
from holders
inner join catalogue.main.run_files as files
    on
        holders.holder_id = files.run_id
        and holders.role = files.role
        and holders.table_name = files.table_name
group by all
