"""Tables as immutable Parquet files, named by their content, and back."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import reduce
from io import BytesIO
from pathlib import Path

import polars as pl

from twosettle.contracts import PROVENANCE, Contract, input_contracts, result_contracts
from twosettle.market_time import OperatingDay
from twosettle.stages import REPEATING_TABLES
from twosettle.store.files import checked_bytes, write_durably
from twosettle.store.records import Role, Run, StoredFile
from twosettle.tables import DayInputs, Results, SourceFile, rows_between


def write_table(folder: Path, day: date, role: Role, table: str, frame: pl.DataFrame) -> StoredFile:
    """Write a table into a staging folder, under the name that it will have when published."""
    buffer = BytesIO()
    dated = frame.select(pl.repeat(day, pl.len(), dtype=pl.Date).alias("operating_day"), pl.all())
    # A fixed row group size keeps the bytes independent of how the frame was put together.
    dated.write_parquet(buffer, compression="snappy", row_group_size=250_000)
    sha256 = hashlib.sha256(buffer.getbuffer()).hexdigest()
    name = f"{'input_' if role == 'input' else ''}{table}-{sha256[:16]}.parquet"
    write_durably(folder / name, buffer.getbuffer())
    return StoredFile(role, table, f"days/{day}/{name}", sha256, frame.height)


def with_same_rows(
    root: Path, file: StoredFile, frame: pl.DataFrame, earlier: StoredFile
) -> StoredFile:
    """Mark a file that has an earlier one's rows, so that what was built on those stands.

    Bytes cannot tell: they name the Polars that wrote them, and a release may add a column.
    """
    if file.sha256 == earlier.sha256:
        return replace(file, same_rows_as=earlier.same_rows_as)
    if file.row_count != earlier.row_count:
        return file
    was = pl.read_parquet(checked_bytes(root, earlier))
    names = [name for name in was.columns if name in frame.columns and name not in PROVENANCE]
    was, now = was.select(names), frame.select(names)
    is_same = was.equals(now) or was.sort(names).equals(now.sort(names))
    return replace(file, same_rows_as=earlier.rows_id) if is_same else file


def read_tables(root: Path, files: Iterable[StoredFile]) -> dict[str, pl.DataFrame]:
    """Read stored files back, each checked against its hash. Files of one table are joined."""
    by_table: dict[str, list[StoredFile]] = {}
    for file in files:
        by_table.setdefault(file.table_name, []).append(file)
    return {name: _read_table(root, group) for name, group in by_table.items()}


def _read_table(root: Path, files: list[StoredFile]) -> pl.DataFrame:
    is_input = Path(files[0].path).name.startswith("input_")
    contracts = input_contracts() if is_input else result_contracts()
    contract = contracts[files[0].table_name.removeprefix("prior_")]
    files = list({file.path: file for file in files}.values())  # a piece may repeat the last
    stored = ((pl.read_parquet(checked_bytes(root, file)), file.before_utc) for file in files)
    frames = (rows_between(contract.restore(rows), None, end_utc) for rows, end_utc in stored)
    return appended(contract, frames) if files[-1].before_utc else pl.concat(frames)


def appended(contract: Contract, frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """The pieces of a day, in order, as one table."""
    if contract.name not in REPEATING_TABLES:
        return pl.concat(frames)
    key = contract.key
    return reduce(
        lambda earlier, later: pl.concat(
            [earlier.join(later, key, "anti", nulls_equal=True, maintain_order="left"), later]
        ),
        frames,
    )


def read_results(root: Path, files: Iterable[StoredFile]) -> Results:
    return Results(read_tables(root, files))


def stored_day(run: Run) -> OperatingDay:
    day = OperatingDay(run.operating_day, run.settings.timezone)
    if run.day_start_utc and run.day_end_utc:
        return day.between(run.day_start_utc, run.day_end_utc)
    return day


def stored_inputs(root: Path, run: Run) -> DayInputs:
    tables = read_tables(root, (file for file in run.files if file.role == "input"))
    sources = tuple(SourceFile(*source) for source in run.sources)
    return DayInputs(stored_day(run), run.settings, tables, sources)
