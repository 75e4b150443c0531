"""What generated, and what the network would not carry."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.storage import storage_charts
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.formats import dollars
from twosettle.reports.table import Column, Table
from twosettle.text import count

_MOST_TYPES = len(charts.PALETTE)
# The customary colours, in the order of the stack. A second type of a fuel takes the next shade.
_FUELS = {
    "nuclear": ["#8a63a8"],
    "coal": ["#5c5047", "#8d8177"],
    "hydro": ["#1f5f9e"],
    "gas": ["#d9730d", "#f0a860"],
    "oil": ["#b5483f", "#d78fb3"],
    "wind": ["#6fb3d9"],
    "solar": ["#e3b53b", "#f3dc8f"],
}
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
    sizes = output.group_by("unit_type").agg(pl.col("mw").sum().round(3)).filter(pl.col("mw") != 0)
    if sizes.is_empty():
        return Section("Dispatch", "This report covers no generation.")
    types = sizes.sort("mw", "unit_type", descending=[True, False])["unit_type"].to_list()
    lede = f"The largest share of the output came from {types[0]}."
    if len(set(types) - {"storage"}) == 1:
        besides = ", besides storage" * (len(types) > 1)
        lede = f"All output is of one kind{besides}. "
        lede += "The column unit_type of units tells kinds apart."
    shown = output
    if len(types) > _MOST_TYPES:
        kept = pl.col("unit_type").is_in(types[: _MOST_TYPES - 1])
        lumped = pl.when(kept).then("unit_type").otherwise(pl.lit("All others"))
        shown = output.group_by("market", lumped, "step").agg(pl.col("mw").sum())
        types = [*types[: _MOST_TYPES - 1], "All others"]
    colours = _fuel_colours(types)
    top_mw = shown.group_by("market", "step").agg(pl.col("mw").sum()).select(pl.max("mw")).item()
    drawn = []
    for market, name in MARKETS.items():
        found = subject.series(shown.filter(market=market), "unit_type", "mw")
        if series := {unit_type: found[unit_type] for unit_type in colours if unit_type in found}:
            draw = partial(charts.stacked, subject.timeline, series, colours, top_mw)
            drawn.append(Chart(f"{name} output", f"Mean MW in each {subject.step_name}.", draw))
    columns = [Column("unit_type", "Unit type"), Column("mw", "Mean output (MW)", "mw")]
    table = by_market_and_step(subject, "Output by unit type", columns, output)
    stored, figures = storage_charts(subject)
    return Section("Dispatch", lede, drawn + stored, charted=[table, *figures])


def _fuel_colours(types: list[str]) -> dict[str, str]:
    colours: dict[str, str] = {}
    for fuel, shades in _FUELS.items():
        burning = [name for name in types if fuel in name.lower() and name not in colours]
        colours |= dict(zip(burning, shades, strict=False))
    spare = [colour for colour in charts.PALETTE if colour not in colours.values()]
    return colours | dict(zip([name for name in types if name not in colours], spare, strict=False))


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
            draw = partial(charts.lanes, subject.timeline, rows, [0, *prices["price"]])
            drawn.append(Chart(f"{name} constraints", note, draw))
    violated = summary.filter(pl.col("violation_mw") > 0)["constraint_name"].n_unique()
    highest = summary.select(pl.max("highest_price")).item()
    lede = (
        f"{count(len(names), 'constraint')} bound, at shadow prices of up to {dollars(highest)}. "
        f"{f'{violated:,}' if violated else 'None'} went over a limit."
    )
    columns = [_CONSTRAINT_COLUMNS[0], Column("price", "Mean shadow price ($/MWh)", "price")]
    ranking = "Ranked by shadow price \N{MULTIPLICATION SIGN} hours."
    table = Table("Constraints", _CONSTRAINT_COLUMNS, summary, ranking)
    charted = by_market_and_step(subject, "Shadow prices", columns, prices)
    return Section(title, lede, drawn, [table], [charted])


def by_market_and_step(
    subject: Subject, title: str, columns: list[Column], frame: pl.DataFrame
) -> Table:
    named = subject.with_step_names(frame).with_columns(pl.col("market").replace(MARKETS))
    leading = [Column("market", "Market"), subject.step_column]
    return Table(title, leading + columns, named, page_rows=10_000)
