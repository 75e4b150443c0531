-- One row per file, as the current runs read it.
select
    path,
    string_agg(distinct table_name, ', ' order by table_name) as table_names,
    size_bytes,
    sha256
from input_files
where is_current
group by path, size_bytes, sha256
order by path, sha256
