"""The hour-by-hour table behind a make-whole credit."""

import polars as pl

from twosettle.reports.formats import dollars, hour_ending, number
from twosettle.reports.table import Column, Table, money

HOUR_COLUMNS = (
    Column("mwh", "MWh", "mw", summed=True),
    Column("lmp", "LMP ($/MWh)", "price"),
    money("lmp_credit", "LMP credit"),
    money("other_credits", "Other credits"),
    Column("offer_price", "Offer ($/MWh)", "price"),
    money("offer_cost", "Offer cost"),
    money("startup_cost", "Amortised start"),
    money("no_load_cost", "No-load"),
    money("total_cost", "Total cost"),
    money("net", "Hourly net"),
    money("forgone_profit", "Forgone profit"),
)
_SHOWN_IF_USED = ("other_credits", "forgone_profit")
_MARKETS = {"da": "Day-ahead make-whole", "rt": "Balancing make-whole"}


def make_whole_tables(hours: pl.DataFrame, timezone: str) -> dict[str, list[Table]]:
    """For each account, a table for each of its units and markets that earned a credit."""
    labels = [hour_ending(start_utc, timezone) for start_utc in hours["start_utc"]]
    labelled = hours.with_columns(hour_ending=pl.Series(labels, dtype=pl.String))
    tables: dict[str, list[Table]] = {}
    for frame in labelled.partition_by("account", "unit", "market"):
        tables.setdefault(frame["account"][0], []).append(_table(frame))
    return tables


def _table(frame: pl.DataFrame) -> Table:
    first = frame.row(0, named=True)
    columns = [Column("hour_ending", "Hour ending")]
    note = f"Credited: {dollars(first['credit'])}."
    if first["share"] != 1:
        note += (
            f" The table is the whole unit's, and your share is {number(first['share'] * 100)}%."
        )
    if frame["segment"].n_unique() > 1:
        columns.append(Column("segment", "Segment", "count"))
        note += " Each segment of a run is netted apart."
    columns += [c for c in HOUR_COLUMNS if c.name not in _SHOWN_IF_USED or any(frame[c.name])]
    return Table(f"{_MARKETS[first['market']]}: {first['unit']}", columns, frame, note)
