"""The views that read stored Parquet files: one per result table and per input table."""

from collections.abc import Callable
from pathlib import Path

from twosettle.stages import REPEATING_TABLES
from twosettle.store.database import quoted

_FILES = """
    select files.path, runs.run_id, runs.stage, runs.version, files.piece_id, files.before_utc
    from run_contents as files
    inner join recorded_runs as runs using (run_id)
    inner join declared_stages as stages using (stage)
    where files.role = '{role}' and files.table_name = '{table}'
"""
_CURRENT = "and runs.run_id in (select run_id from shown_runs)"
# Before edition 2, the files of a day in progress were not kept.
_KEPT = "and (runs.through_utc is null or runs.edition is not null)"
# Settlement publishes the supplied prices and awards that no earlier stage has. Once the day is
# cleared or priced here after all, those give way, or the view would hold both.
_NOT_OVERTAKEN = """and not (stages.posts and exists (
    from catalogue.main.run_files as newer inner join recorded_runs as later using (run_id)
    where later.operating_day = runs.operating_day and later.run_id > runs.run_id
    and later.run_id in (select run_id from shown_runs)
    and list_contains(stages.builds_on, later.stage)
    and newer.role = 'result' and newer.table_name = files.table_name
    and not exists (
        from catalogue.main.run_files as used
        inner join recorded_runs as source on used.source_run_id = source.run_id
        where used.run_id = runs.run_id
        and source.operating_day = runs.operating_day and source.stage = later.stage)))"""
_SUPPLIED_OR_COMPUTED = ("lmps", "awards", "aggregate_da_factors")
# Several stages snapshot one input table. The view shows what the last of them read.
_LAST_STAGE = """qualify 1 = rank() over (
    partition by runs.operating_day order by stages.preview, stages.step desc)"""


def definition(fetch: Callable[[str], list[tuple]], root: Path, view: str) -> str:
    name = view.removesuffix("_versions")
    table = name.removeprefix("input_")
    files = _FILES.format(role="result" if table == name else "input", table=table)
    columns, key = _columns(table, is_input=table != name)
    if view != name:
        files += _KEPT
        columns = {"run_id": "INTEGER", "stage": "VARCHAR", "version": "INTEGER"} | columns
    else:
        files += f"{_CURRENT} {'' if table == name else _LAST_STAGE}"
        files += _NOT_OVERTAKEN if name in _SUPPLIED_OR_COMPUTED else ""
    found = fetch(f"{files} order by runs.operating_day, runs.run_id, files.piece_id")

    # The empty select fixes the columns, also for files from before a column was added.
    nulls = ", ".join(f'null::{sql_type} as "{column}"' for column, sql_type in columns.items())
    empty = f"select {nulls} where false"
    if not found:
        return empty
    in_pieces = any(before_utc for *_, before_utc in found)
    has_repeats = in_pieces and name in REPEATING_TABLES
    paths = ", ".join(dict.fromkeys(pattern(root / path) for path, *_ in found))
    scan = f"read_parquet([{paths}], union_by_name = true, hive_partitioning = false"
    if view == name and not has_repeats:
        return f"{empty} union all by name select * from {scan})"
    owners = ", ".join(
        f"({quoted(Path(path).name)}, {run_id}, '{stage}', {version}, {piece_id}, "
        f"timestamp '{before_utc or 'infinity'}')"
        for path, run_id, stage, version, piece_id, before_utc in found
    )
    hidden = "filename, file, piece, before" + (", run_id, stage, version" if view == name else "")
    rows = f"""select * exclude ({hidden}) from {scan}, filename = true)
        inner join (values {owners}) as owners (file, run_id, stage, version, piece, before)
        on parse_filename(filename) = file"""
    if in_pieces and "start_utc" in columns:
        rows += " where coalesce(start_utc < before, true)"
    if has_repeats:
        rows += f" qualify piece = max(piece) over (partition by run_id, {key})"
    return f"{empty} union all by name {rows}"


def pattern(path: Path) -> str:
    """DuckDB reads every path as a glob."""
    return quoted("".join(f"[{c}]" if c in "*?[" else c for c in path.as_posix()))


def _columns(table: str, is_input: bool) -> tuple[dict[str, str], str]:
    """Each column's type, and the key."""
    from twosettle import contracts  # Polars, which the catalogue's own views must not wait for

    contract = (contracts.input_contracts() if is_input else contracts.result_contracts())[table]
    types = {column.frame_name: column.sql_type for column in contract.columns.values()}
    types = {"minutes": "BIGINT", "source_file": "VARCHAR", "source_row": "BIGINT"} | types
    columns = {"operating_day": "DATE"} | {name: types[name] for name in contract.schema}
    return columns, ", ".join(f'"{name}"' for name in contract.key)
