"""What generated, and what the network would not carry."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.formats import count, dollars
from twosettle.reports.table import Column, Table

_MOST_TYPES = len(charts.PALETTE)
_MOST_CONSTRAINTS = 12
_CONSTRAINT_COLUMNS = (
    Column("constraint_name", "Constraint", "prose"),
    Column("market_name", "Market"),
    Column("duration_h", "Hours", "mw"),
    Column("limit_mw", "Limit (MW)", "mw"),
    Column("violation_mw", "Worst violation (MW)", "mw"),
    Column("mean_price", "Average shadow price ($/MWh)", "price"),
    Column("highest_price", "Highest ($/MWh)", "price"),
)


def dispatch_section(subject: Subject) -> Section:
    output = subject.query("audit/dispatch")
    if not output["mw"].abs().sum():
        return Section("Dispatch", "No generation was scheduled or metered.")
    sizes = output.group_by("unit_type").agg(pl.col("mw").sum().round(3))
    sizes = sizes.sort("mw", "unit_type", descending=[True, False])
    types = sizes["unit_type"].to_list()
    lede = f"Output by unit type, of which the largest was {types[0]}."
    if len(types) == 1:
        lede = "All output is of one kind. The `unit_type` column of `units` tells kinds apart."
    shown = output
    if len(types) > _MOST_TYPES:
        kept = pl.col("unit_type").is_in(types[: _MOST_TYPES - 1])
        lumped = pl.when(kept).then("unit_type").otherwise(pl.lit("All others"))
        shown = output.group_by("market", lumped, "step").agg(pl.col("mw").sum())
        types = [*types[: _MOST_TYPES - 1], "All others"]
    colours = dict(zip(types, charts.PALETTE, strict=False))
    top_mw = shown.group_by("market", "step").agg(pl.col("mw").sum()).select(pl.max("mw")).item()
    drawn = []
    for market, name in MARKETS.items():
        found = subject.series(shown.filter(market=market), "unit_type", "mw")
        if series := {unit_type: found[unit_type] for unit_type in types if unit_type in found}:
            draw = partial(charts.stacked, subject.timeline, series, colours, top_mw)
            drawn.append(Chart(f"{name} output", f"Mean MW in each {subject.step_name}.", draw))
    columns = [Column("unit_type", "Unit type"), Column("mw", "Mean output (MW)", "mw")]
    table = by_market_and_step(subject, "Output by unit type", columns, output)
    return Section("Dispatch", lede, drawn, charted=[table])


def constraint_section(subject: Subject) -> Section:
    title = "Binding constraints"
    summary = subject.query("constraint_summary")
    if summary.is_empty():
        ran_here = subject.select("select count(*) from balances").item()
        unknown = "The prices came from elsewhere, without the constraints behind them."
        return Section(title, "No transmission constraint bound." if ran_here else unknown)
    names = summary["constraint_name"].unique(maintain_order=True).to_list()
    prices = subject.query("audit/shadow_prices")
    note = f"Mean shadow price in each {subject.step_name}, in $/MWh."
    if len(names) > _MOST_CONSTRAINTS:
        note += f" The {_MOST_CONSTRAINTS} largest."
    drawn = []
    for market, name in MARKETS.items():
        in_market = prices.filter(market=market)
        ranked = summary.filter(market_name=name)["constraint_name"][:_MOST_CONSTRAINTS]
        found = subject.series(in_market, "constraint_name", "price")
        if rows := {each: [price or 0 for price in found[each]] for each in ranked}:
            draw = partial(charts.heatmap, subject.timeline, rows)
            drawn.append(Chart(f"{name} constraints", note, draw))
    violated = summary.filter(pl.col("violation_mw") > 0)["constraint_name"].n_unique()
    highest = summary.select(pl.max("highest_price")).item()
    lede = (
        f"{count(len(names), 'constraint')} bound, at shadow prices of up to {dollars(highest)}. "
        f"{f'{violated:,}' if violated else 'None'} went over a limit."
    )
    columns = [_CONSTRAINT_COLUMNS[0], Column("price", "Mean shadow price ($/MWh)", "price")]
    ranking = "Ranked by shadow price \N{MULTIPLICATION SIGN} hours."
    table = Table("Constraints", _CONSTRAINT_COLUMNS, summary, ranking, page_rows=15)
    charted = by_market_and_step(subject, "Shadow prices", columns, prices)
    return Section(title, lede, drawn, [table], [charted])


def by_market_and_step(
    subject: Subject, title: str, columns: list[Column], frame: pl.DataFrame
) -> Table:
    named = subject.with_step_names(frame).with_columns(pl.col("market").replace(MARKETS))
    leading = [Column("market", "Market"), subject.step_column]
    return Table(title, leading + columns, named, page_rows=10_000)
