"""Day-ahead against real-time prices, and their three parts."""

from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.subject import MARKETS, Chart, Section, Subject
from twosettle.reports.formats import dollars
from twosettle.reports.table import Column, Table
from twosettle.text import count

_PARTS = ("energy", "congestion", "loss")
_MOST_ROWS = 100
_SPREAD = pl.col("rt_lmp") - pl.col("da_lmp")


def price_section(subject: Subject) -> Section:
    parts = subject.query("audit/price_parts")
    if parts.is_empty():
        return Section("Prices", "No position or FTR was priced.")
    means = parts.group_by("step").agg(pl.col("da_lmp", "rt_lmp").mean()).sort("step")
    means = means.with_columns(spread=_SPREAD, name=pl.lit(""))
    markets = {m: name for m, name in MARKETS.items() if parts[f"{m}_lmp"].count()}
    averages = {name: parts.select(pl.mean(f"{m}_lmp")).item() for m, name in markets.items()}
    whose = "the" if subject.account is None else "the account's"
    scope = f"{whose} {count(parts['pnode'].n_unique(), 'pnode')}"
    lines = {name: subject.series(means, "name", f"{m}_lmp")[""] for m, name in markets.items()}
    colours = [charts.BLUE if market == "da" else charts.ORANGE for market in markets]
    drawn = [
        Chart(
            "Day-ahead against real-time",
            f"LMP in $/MWh, averaged over {scope}.",
            partial(charts.steps, subject.timeline, lines, colours),
        )
    ]
    stated = " and ".join(f"{dollars(mean)} {name.lower()}" for name, mean in averages.items())
    lede = f"Over {scope}, the average LMP was {stated}."
    if means["spread"].count():
        spreads = subject.series(means, "name", "spread")[""]
        note = "Real-time less day-ahead, in $/MWh. Orange where real time was dearer."
        draw = partial(charts.signed_columns, subject.timeline, spreads)
        drawn.append(Chart("Convergence", note, draw))
        lede += _convergence(parts, subject.step_name)
    drawn += _heatmaps(subject, parts, markets)
    figures = {f"{name} LMP": dollars(mean) for name, mean in averages.items()}
    return Section("Prices", lede, drawn, charted=_tables(subject, means, parts), figures=figures)


def _convergence(parts: pl.DataFrame, step_name: str) -> str:
    apart = _SPREAD.abs()
    mean, close = parts.select(mean=apart.mean(), close=(apart <= 5).mean()).row(0)
    if mean is None:
        return ""
    return (
        f" For a pnode and {step_name} the two lay {dollars(mean)} apart on average, "
        f"and within $5 in {close:.0%} of cases."
    )


def _heatmaps(subject: Subject, parts: pl.DataFrame, markets: dict[str, str]) -> list[Chart]:
    congestion = pl.mean_horizontal("da_congestion", "rt_congestion").mean().round(6)
    ranked = parts.group_by("pnode").agg(congestion=congestion)
    pnodes = ranked.sort("congestion", "pnode", descending=[True, False])["pnode"].to_list()
    note = "$/MWh. Rows are pnodes, highest congestion price first."
    if len(pnodes) > _MOST_ROWS:
        note = f"$/MWh. {_MOST_ROWS} of {len(pnodes):,} pnodes, highest congestion price first."
        last = len(pnodes) - 1
        pnodes = [pnodes[index * last // (_MOST_ROWS - 1)] for index in range(_MOST_ROWS)]
    shown = parts.filter(pl.col("pnode").is_in(pnodes))
    drawn = []
    for part in _PARTS:
        both = shown.select(f"da_{part}", f"rt_{part}").to_numpy()
        for market, name in markets.items():
            rows = subject.series(shown, "pnode", f"{market}_{part}")
            labelled = {subject.pnode_label(pnode): rows[pnode] for pnode in pnodes}
            draw = partial(charts.heatmap, subject.timeline, labelled, both)
            title = f"{name} {part} price by pnode and {subject.step_name}"
            drawn.append(Chart(title, "$/MWh." if part == "energy" else note, draw))
    return drawn


def _tables(subject: Subject, means: pl.DataFrame, parts: pl.DataFrame) -> list[Table]:
    def priced(*names: str) -> list[Column]:
        return [
            Column(f"{market}_{name.lower()}", f"{label} {name} ($/MWh)", "price")
            for market, label in MARKETS.items()
            for name in names
        ]

    when, spread = subject.step_column, Column("spread", "Difference ($/MWh)", "price")
    means, parts = (subject.with_step_names(frame) for frame in (means, parts))
    parts = subject.with_pnode_names(parts, "pnode")
    by_pnode = [Column("pnode", "Pnode"), Column("name", "Name"), when, *priced("LMP", *_PARTS)]
    return [
        Table("Average prices", [when, *priced("LMP"), spread], means, page_rows=means.height),
        Table("Prices by pnode", by_pnode, parts, page_rows=_MOST_ROWS * means.height),
    ]
