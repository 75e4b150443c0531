-- One row per appended run whose rows the day's last run has packed into its own files.
select
    piece_id as run_id,
    run_id as packed_by
from run_pieces
where is_whole_day and piece_id != run_id
