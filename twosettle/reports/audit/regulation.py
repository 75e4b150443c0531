"""Regulation's prices, and how far its requirement was met."""

from functools import partial

from twosettle.reports import charts
from twosettle.reports.audit.subject import Chart, Subject
from twosettle.reports.table import Column, Table

_PRICES = (
    Column("capability", "Capability", "price"),
    Column("performance", "Performance", "price"),
)
_AMOUNTS = (Column("required_mw", "Required", "mw"), Column("short_mw", "Worst shortfall", "mw"))


def regulation_charts(subject: Subject) -> tuple[list[Chart], list[Table]]:
    """The charts and the figures behind them, or none where no regulation was cleared."""
    figures = subject.query("audit/regulation")
    if figures.is_empty():
        return [], []

    def chart(title: str, note: str, columns: tuple[Column, ...]) -> Chart:
        rows = figures.rename({column.name: column.heading for column in columns})
        rows = rows.unpivot([column.heading for column in columns], index="step")
        series = subject.series(rows, "variable", "value")
        return Chart(title, note, partial(charts.steps, subject.timeline, series))

    drawn = [
        chart("Regulation prices", f"$/MW an hour, as the {subject.step_name}'s mean.", _PRICES),
        chart("Regulation requirement", "MW x score.", _AMOUNTS),
    ]
    columns = [subject.step_column, *_PRICES, *_AMOUNTS]
    return drawn, [Table("Regulation", columns, subject.with_step_names(figures), page_rows=10_000)]
