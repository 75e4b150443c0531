"""The input tables as a day's runs read them, with the cited rows marked."""

import re
from datetime import datetime
from functools import partial

import polars as pl

from twosettle.contracts import Contract, input_contracts
from twosettle.market_time import HOUR
from twosettle.reports.table import Column
from twosettle.text import count
from twosettle_app.web.blocks import Notice, Page, hour_choices
from twosettle_app.web.grid import MARKED, Exact, Grid, filled
from twosettle_app.web.visit import NotFoundError, StoredDay, Visit

_WHOLE_ROWS = 200_000  # a longer series is shown an hour at a time
_PAGE_ROWS = 25
_TABLES = """select table_name, max(row_count) as row_count from stored_files
    where is_current and role = 'input' and row_count > 0 group by all order by all"""
_FILES = """select distinct table_name, path, size_bytes, sha256 from input_files
    where is_current order by all"""


def inputs(visit: Visit) -> Page:
    with visit.stored_day() as stored:
        tables, files = stored.frame(_TABLES), stored.frame(_FILES)
    abouts = [input_contracts()[name].about for name in tables["table_name"]]
    name = Column("table_name", "Table")
    links = {"table_name": lambda row: stored.url("input", table=row["table_name"])}
    blocks = [
        Grid(
            "Tables",
            [name, Column("about", "What it holds", "prose"), Column("row_count", "Rows", "count")],
            tables.with_columns(about=pl.Series(abouts, dtype=pl.String)),
            "As stored with the day's runs, whatever has since become of the files.",
            "Nothing is published for this day, so none of its input is stored.",
            page_rows=100,
            links=links,
        ),
        Grid(
            "Files",
            [
                *(Column("path", "File"), name, Column("size_bytes", "Bytes", "count")),
                Column("sha256", "SHA-256", "code"),
            ],
            files,
            folded=True,
        ),
    ]
    return Page("Inputs", blocks, stored.title, stored)


def input_table(visit: Visit) -> Page:
    file, numbers = visit.query.get("file"), _numbers(visit.query.get("rows", ""))
    with visit.stored_day() as stored:
        sizes = dict(stored.frame(_TABLES).iter_rows())
        holders = stored.frame(_FILES).filter(path=file)["table_name"] if file else pl.Series()
        name = visit.query.get("table") or next((t for t in holders if t in sizes), "")
        if name not in sizes:
            raise NotFoundError(f"No such table or file is stored for {stored.day}.")
        contract, time = input_contracts()[name], visit.query.get("time")
        hour = _hour_of(stored, stored.moment(time)) if time else None
        by_hour = sizes[name] > _WHOLE_ROWS and "start_utc" in contract.schema
        if by_hour:
            hour = _hour_to_show(stored, name, file, numbers, hour)
        where = "where start_utc >= $1 and start_utc < $1 + interval 1 hour" if by_hour else ""
        rows = stored.frame(f"from input_{name} {where}", *[hour] * by_hour)
    rows = _marked(rows.sort("source_file", "source_row", maintain_order=True), file, numbers, hour)
    for column in contract.columns.values():
        if column.frame_name != column.name:
            rows = stored.clocked(rows, column.name)
    columns, cited = filled(_columns(contract), rows), rows.filter(MARKED)
    blocks: list[object] = []
    if by_hour and hour:
        address = partial(stored.url, "input", table=name)
        blocks.append(hour_choices(stored, stored.clocks.get(hour, ""), lambda t: address(time=t)))
    if numbers and cited.is_empty():
        blocks.append(Notice("plain", "These rows were not kept with the day's published runs."))
    title, note = "The whole table", contract.about
    if by_hour:
        title, note = "One hour", f"{note} The day has {count(sizes[name], 'row')}."
    blocks += [
        Grid("Cited rows", columns, cited.drop(MARKED), page_rows=_PAGE_ROWS),
        Grid(title, columns, rows, note, "It has no rows then.", _PAGE_ROWS),
    ]
    about = (
        f"{file}, {'row' if len(numbers) == 1 else 'rows'} {visit.text('rows')}" if numbers else ""
    )
    return Page(name, blocks, about, stored, [stored.crumb, ("Inputs", stored.url("inputs"))])


def _numbers(text: str) -> list[int]:
    """Such as `3-5,9`."""
    if text and not re.fullmatch(r"[0-9]{1,12}([-,][0-9]{1,12}){0,100}", text):
        raise NotFoundError("The rows in the address are not like 3-5,9.")
    spans = [[int(end) for end in span.split("-")] for span in text.split(",") if span]
    return [number for span in spans for number in range(span[0], span[-1] + 1)[:1000]]


def _hour_of(stored: StoredDay, moment: datetime) -> datetime:
    return moment - (moment - stored.day.start_utc) % HOUR


def _hour_to_show(
    stored: StoredDay, table: str, file: str | None, numbers: list[int], hour: datetime | None
) -> datetime:
    """The hour asked for, unless the cited rows lie elsewhere, as last week's loads do."""
    sql = f"""select distinct start_utc from input_{table} where source_file = ?
        and source_row between ? and ? and list_contains(?, source_row)"""
    starts = stored.frame(sql, file, min(numbers), max(numbers), numbers) if numbers else None
    hours = {_hour_of(stored, start) for start in ([] if starts is None else starts["start_utc"])}
    return min(hours) if hours and hour not in hours else hour or stored.day.start_utc


def _marked(
    rows: pl.DataFrame, file: str | None, numbers: list[int], hour: datetime | None
) -> pl.DataFrame:
    cited = (rows["source_file"] == (file or "")) & rows["source_row"].is_in(numbers)
    if hour and "start_utc" in rows.columns:  # one row of a wide file holds a whole day
        in_hour = cited & rows["start_utc"].is_between(hour, hour + HOUR, closed="left")
        cited = in_hour if in_hour.any() else cited
    return rows.with_columns(cited.fill_null(False).alias(MARKED))


def _columns(contract: Contract) -> list[Column]:
    own = [
        (Exact if column.dtype.is_numeric() else Column)(name, name)
        for name, column in contract.columns.items()
    ]
    return [Column("source_file", "File"), Column("source_row", "Row"), *own]
