"""What storage bought and sold, and the level that it kept."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.subject import MARKETS, Chart, Subject
from twosettle.reports.table import Column, Table

_COLUMNS = (Column("mw", "Mean output (MW)", "mw"), Column("stored_mwh", "Level (MWh)", "mw"))


def storage_charts(subject: Subject) -> tuple[list[Chart], list[Table]]:
    """The charts and the figures behind them, or none where there is no storage."""
    figures = subject.query("audit/storage").with_columns(pl.col("market").replace(MARKETS))
    if figures.is_empty():
        return [], []
    notes = {
        "Storage output": f"Mean MW in each {subject.step_name}. Below zero, it charges.",
        "Storage level": f"MWh stored at the end of each {subject.step_name}.",
    }
    drawn = [
        Chart(
            title,
            note,
            partial(charts.steps, subject.timeline, subject.series(figures, "market", column.name)),
        )
        for (title, note), column in zip(notes.items(), _COLUMNS, strict=True)
    ]
    columns = [Column("market", "Market"), subject.step_column, *_COLUMNS]
    return drawn, [Table("Storage", columns, subject.with_step_names(figures), page_rows=10_000)]
