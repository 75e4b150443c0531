"""The table and the chart of `rts_year`."""

from pathlib import Path

import polars as pl

_UPLIFT = pl.col("da_uplift") + pl.col("rt_uplift")
_COLUMNS = {
    "Days": (pl.len(), "d"),
    "Day-ahead price": (pl.mean("da_price"), ".2f"),
    "Real-time price": (pl.mean("rt_price"), ".2f"),
    "Uplift": (_UPLIFT.sum() / pl.sum("bought"), ".1%"),
    "Shed, MWh": (pl.sum("shed_mwh"), ",.1f"),
    "Overloaded intervals": (pl.sum("overloaded"), "d"),
    "Late starts": (pl.sum("late"), "d"),
    "FTR funding": (pl.sum("ftr_paid") / pl.sum("ftr_target"), ".0%"),
    "Seconds a day": (pl.mean("wall_s"), ".0f"),
    "Peak GB": (pl.max("peak_gb"), ".2f"),
}


def write(days: pl.DataFrame, folder: Path) -> None:
    (folder / "year.md").write_text(_table(days), "utf-8")
    _chart(days, folder / "year.png")


def _table(days: pl.DataFrame) -> str:
    figures = {name: expression for name, (expression, _) in _COLUMNS.items()}
    by_month = days.group_by(pl.col("day").dt.strftime("%B"), maintain_order=True).agg(**figures)
    lines = [["Month", *_COLUMNS], ["---", *["--:"] * len(_COLUMNS)]]
    for name, *row in [*by_month.rows(), ("All", *days.select(**figures).row(0))]:
        styles = (style for _, style in _COLUMNS.values())
        lines.append([name, *(format(own or 0, s) for own, s in zip(row, styles, strict=True))])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _chart(days: pl.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    panels = {
        "Mean energy price, $/MWh": {"Day-ahead": "da_price", "Real time": "rt_price"},
        "Uplift, % of energy bought": {"": 100 * _UPLIFT / pl.col("bought")},
        "Shed, MWh": {"": "shed_mwh"},
        "FTR funding, %": {"": 100 * pl.col("ftr_paid") / pl.col("ftr_target")},
        "Seconds to clear and price": {"": "wall_s"},
        "Peak memory, GB": {"": "peak_gb"},
    }
    figure = Figure(figsize=(9, 9), layout="constrained")
    firsts = days["day"].dt.month().arg_unique()
    for axes, (title, series) in zip(figure.subplots(6, sharex=True), panels.items(), strict=True):
        for label, column in series.items():
            axes.plot(days.select(column).to_series(), "o", markersize=3.5, label=label)
        axes.set_title(title, loc="left", fontsize=10)
        lowest, highest = axes.dataLim.intervaly
        top = max(1.12 * highest, 1)
        axes.set_ylim(min(lowest, 0) - top / 20, top)
        axes.set_xticks(firsts - 0.5, days["day"].gather(firsts).dt.strftime(" %b"), ha="left")
        axes.grid(color="#e6eaee")
        axes.spines[["top", "right"]].set_visible(False)
        if len(series) > 1:
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=2, frameon=False)
    figure.savefig(path, dpi=100)
