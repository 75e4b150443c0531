-- One row per file, as the current runs read it.
select
    path,
    string_agg(distinct table_name, ', ' order by table_name) as table_names,
    min(operating_day) as first_day,
    max(operating_day) as last_day,
    size_bytes,
    sha256
from input_files
where is_current
group by path, size_bytes, sha256
order by path, first_day, sha256
