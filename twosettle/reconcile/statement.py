"""The operator's statement, whichever layout it came in."""

from dataclasses import dataclass, field

import polars as pl

MONEY = pl.Decimal(18, 2)
# A row covers one hour if it has a start, and otherwise whole days. Positive amounts are paid.
LINES = pl.Schema(
    {
        "account": pl.String(),
        "first_day": pl.Date(),
        "last_day": pl.Date(),
        "start_utc": pl.Datetime("us"),
        "line_item": pl.Int64(),
        "name": pl.String(),
        "theirs": MONEY,
        "adjustment": pl.Boolean(),
        "source_row": pl.Int64(),
    }
)


@dataclass
class Statement:
    lines: pl.DataFrame
    customer: list[str] = field(default_factory=list)  # its names, where lines have no account
    notes: list[str] = field(default_factory=list)
