"""The views that read stored Parquet files: one per result table and per input table."""

from pathlib import Path
from typing import TYPE_CHECKING

from twosettle.store.database import quoted

if TYPE_CHECKING:
    from twosettle.store.reader import Reader

_FILES = """
    select files.path, runs.run_id, runs.stage, runs.version
    from catalogue.main.run_files as files
    inner join recorded_runs as runs on files.run_id = runs.run_id
    where files.role = '{role}' and files.table_name = '{table}'
"""
_CURRENT = "and runs.run_id in (select run_id from shown_runs)"
# Settlement publishes the supplied prices and awards that no earlier stage has. Once the day is
# cleared or priced here after all, those give way, or the view would hold both.
_NOT_OVERTAKEN = """and not (runs.stage = 'settle' and exists (
    from catalogue.main.run_files as newer inner join recorded_runs as later using (run_id)
    where later.operating_day = runs.operating_day and later.run_id > runs.run_id
    and later.run_id in (select run_id from shown_runs) and later.stage in ('clear', 'price')
    and newer.role = 'result' and newer.table_name = files.table_name
    and not exists (
        from catalogue.main.run_files as used
        inner join recorded_runs as source on used.source_run_id = source.run_id
        where used.run_id = runs.run_id
        and source.operating_day = runs.operating_day and source.stage = later.stage)))"""
_SUPPLIED_OR_COMPUTED = ("lmps", "awards", "aggregate_da_factors")
# Several stages snapshot one input table. The view shows what the last of them read.
_LAST_STAGE = """qualify 1 = row_number() over (partition by runs.operating_day order by
    list_position(['integrate', 'clear', 'commit', 'price', 'settle'], runs.stage) desc)"""


def definition(reader: "Reader", root: Path, view: str) -> str:
    name = view.removesuffix("_versions")
    table = name.removeprefix("input_")
    files = _FILES.format(role="result" if table == name else "input", table=table)
    columns = _columns(table, is_input=table != name)
    if view != name:
        files += "and runs.through_utc is null"
        columns = {"run_id": "INTEGER", "stage": "VARCHAR", "version": "INTEGER"} | columns
    else:
        files += f"{_CURRENT} {'' if table == name else _LAST_STAGE}"
        files += _NOT_OVERTAKEN if name in _SUPPLIED_OR_COMPUTED else ""
    found = reader.execute(f"{files} order by runs.operating_day, runs.run_id").fetchall()

    # The empty select fixes the columns, also for files from before a column was added.
    nulls = ", ".join(f'null::{sql_type} as "{column}"' for column, sql_type in columns.items())
    empty = f"select {nulls} where false"
    if not found:
        return empty
    paths = ", ".join(dict.fromkeys(pattern(root / path) for path, *_ in found))
    options = f"union_by_name = true, hive_partitioning = false, filename = {view != name}"
    scan = f"read_parquet([{paths}], {options})"
    if view == name:
        return f"{empty} union all by name select * from {scan}"
    owners = ", ".join(
        f"({quoted(Path(path).name)}, {run_id}, '{stage}', {version})"
        for path, run_id, stage, version in found
    )
    return f"""{empty} union all by name select * exclude (filename, file) from {scan}
        inner join (values {owners}) as owners (file, run_id, stage, version)
        on parse_filename(filename) = file"""


def pattern(path: Path) -> str:
    """DuckDB reads every path as a glob."""
    return quoted("".join(f"[{c}]" if c in "*?[" else c for c in path.as_posix()))


def _columns(table: str, is_input: bool) -> dict[str, str]:
    from twosettle.contracts import input_contracts, result_contracts

    contract = (input_contracts() if is_input else result_contracts())[table]
    types = {column.frame_name: column.sql_type for column in contract.columns.values()}
    added = {"minutes": "BIGINT", "source_file": "VARCHAR", "source_row": "BIGINT"}
    return {"operating_day": "DATE"} | {name: (added | types)[name] for name in contract.schema}
