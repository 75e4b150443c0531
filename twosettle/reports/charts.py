"""Draws charts as inline SVG. Legends and captions are left to the page, where they can wrap."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from twosettle.reports.formats import MINUS, printable, to_local

BLUE, ORANGE, GREY, INK = "#1f5f9e", "#d9730d", "#66717e", "#18222d"
PALETTE = (
    *(BLUE, ORANGE, "#2e8b74", "#8a63a8", "#e3b53b", "#6fb3d9"),
    *("#b5483f", "#8fbf6a", "#5c5047", "#d78fb3", "#a9b1ba"),
)
_DIVERGING = LinearSegmentedColormap.from_list("signed", [BLUE, "#f6f6f3", "#c2570c"])
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text: sharp, searchable and escaped
    "svg.hashsalt": "twosettle",
    "text.parse_math": False,  # dollar signs are not mathematics
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": "#c5ccd4",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "grid.color": "#e6eaee",
    "xtick.color": "#c5ccd4",
    "xtick.labelcolor": GREY,
    "ytick.labelcolor": GREY,
    "ytick.major.size": 0,
}
_WIDTH_IN = 5.0
Series = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Drawing:
    svg: str
    legend: Sequence[tuple[str, str]] = ()  # name and colour


@dataclass(frozen=True)
class Timeline:
    """The periods along a chart's x axis, one step each, so a 25-hour day has 25."""

    starts_utc: Sequence[datetime]
    timezone: str

    def mark(self, axes: Axes) -> None:
        local = [to_local(start, self.timezone) for start in self.starts_utc]
        if local[0].date() == local[-1].date() and len(local) > 1:
            ticks = {i: f"{t:%H:%M}" for i, t in enumerate(local) if t.hour % 4 == t.minute == 0}
        else:
            days = [i for i, t in enumerate(local) if i == 0 or t.date() != local[i - 1].date()]
            ticks = {i: f"{local[i].day} {local[i]:%b}" for i in days[:: -(-len(days) // 6)]}
        axes.set_xticks(list(ticks), list(ticks.values()))
        axes.set_xlim(0, len(local))


def steps(timeline: Timeline, series: Series, colours: Sequence[str] = PALETTE) -> Drawing:
    """Lines that hold each value for the whole of its period, as a price does."""
    with _axes() as axes:
        for values, colour in zip(series.values(), colours, strict=False):
            axes.stairs(_floats(values), baseline=None, color=colour, linewidth=1.7)
        return Drawing(_over_time(axes, timeline), list(zip(series, colours, strict=False)))


def signed_columns(timeline: Timeline, values: Sequence[Any]) -> Drawing:
    with _axes() as axes:
        heights = np.nan_to_num(_floats(values))
        colours = [BLUE if height < 0 else ORANGE for height in heights]
        axes.bar(np.arange(len(heights)) + 0.5, heights, width=0.8, color=colours)
        axes.axhline(0, color=GREY, linewidth=0.8)
        return Drawing(_over_time(axes, timeline))


def stacked(
    timeline: Timeline, series: Series, colours: Mapping[str, str], highest: float
) -> Drawing:
    with _axes() as axes:
        floor = np.zeros(len(timeline.starts_utc))
        for name, values in series.items():
            top = floor + np.nan_to_num(_floats(values))
            axes.stairs(top, baseline=floor, fill=True, color=colours[name], linewidth=0)
            floor = top
        axes.set_ylim(top=max(highest, 1) * 1.04)  # the same for charts that stand side by side
        return Drawing(_over_time(axes, timeline), [(name, colours[name]) for name in series])


def bars(labels: Sequence[str], values: Sequence[Any]) -> Drawing:
    """Horizontal bars, first label on top, blue below zero and orange above."""
    with _axes(0.55 + 0.21 * max(len(labels), 3)) as axes:
        widths = _floats(values)
        colours = [BLUE if width < 0 else ORANGE for width in widths]
        axes.barh(range(len(labels)), widths, height=0.68, color=colours)
        axes.axvline(0, color=GREY, linewidth=0.8)
        _label_rows(axes, labels, range(len(labels)))
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(_tick))
        axes.grid(axis="x")
        return Drawing(_svg(axes))


def heatmap(timeline: Timeline, rows: Series) -> Drawing:
    """A row of coloured periods for each name, on a scale that is centred on zero."""
    cells = np.array([_floats(values) for values in rows.values()])
    with _axes(min(3.0, 1.3 + 0.2 * len(rows))) as axes:
        scale, marks = _colour_scale(cells)
        extent = (0, cells.shape[1], len(rows) - 0.5, -0.5)
        image = axes.imshow(
            cells, _DIVERGING, scale, aspect="auto", interpolation="none", extent=extent
        )
        _label_rows(axes, list(rows), range(0, len(rows), -(-len(rows) // 13)))
        timeline.mark(axes)
        bar = axes.figure.colorbar(image, ticks=marks, format=FuncFormatter(_tick), aspect=25)
        bar.outline.set_visible(False)
        bar.minorticks_off()
        return Drawing(_svg(axes))


def _colour_scale(cells: np.ndarray) -> tuple[Normalize, list[float] | None]:
    """Linear, unless a spike would wash out every ordinary hour."""
    sizes = np.abs(cells[np.isfinite(cells) & (cells != 0)])
    top = float(sizes.max()) if sizes.size else 1.0
    if not sizes.size or top < 30 * np.percentile(sizes, 80):
        return Normalize(-top, top), None
    decades = [10.0**power for power in range(int(np.log10(top)) - 2, int(np.log10(top)) + 1)]
    marks = [0, *decades, *(-decade for decade in decades)]
    return SymLogNorm(decades[0], vmin=-top, vmax=top), marks


@contextmanager
def _axes(height_in: float = 2.6) -> Iterator[Axes]:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()  # a user's own style must not change a report
        mpl.rcParams.update(_STYLE)
        # The browser draws the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(_WIDTH_IN, height_in), layout="constrained").add_subplot()


def _floats(values: Sequence[Any]) -> np.ndarray:
    return np.array([np.nan if value is None else float(value) for value in values])


def _tick(value: float, _position: int | None = None) -> str:
    size = abs(round(value, 9))
    text = f"{size / 1e6:g}M" if size >= 1e6 else f"{size / 1e3:g}k" if size >= 1e3 else f"{size:g}"
    return f"{MINUS}{text}" if value < 0 and size else text


def _label_rows(axes: Axes, labels: Sequence[str], shown: Sequence[int]) -> None:
    plain = [printable(label) for label in labels]
    short = [x if len(x) <= 28 else f"{x[:17]}\N{HORIZONTAL ELLIPSIS}{x[-10:]}" for x in plain]
    axes.set_yticks(list(shown), [short[index] for index in shown], color=INK)


def _over_time(axes: Axes, timeline: Timeline) -> str:
    timeline.mark(axes)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    axes.grid(axis="y")
    return _svg(axes)


def _svg(axes: Axes) -> str:
    """The drawing alone: no prolog, links or fonts, and no id that another chart would repeat."""
    text = io.StringIO()
    figure: Any = axes.figure
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=no_metadata, transparent=True)
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<[^>]+>", lambda tag: _UNWANTED.sub("", tag[0]), svg)
    return re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)


_UNWANTED = re.compile(r'(?<=<g) id="[^"]*"| xmlns(:\w+)?="[^"]*"|font-family: [^;"]*;? ?')
