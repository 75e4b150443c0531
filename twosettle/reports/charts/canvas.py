"""What every chart shares: its look, its time axis, and its way into a page as inline SVG."""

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
from matplotlib.figure import Figure

from twosettle.reports.formats import MINUS, printable, to_local

BLUE, ORANGE, GREY, INK = "#1f5f9e", "#d9730d", "#66717e", "#18222d"
PALETTE = (
    *(BLUE, ORANGE, "#2e8b74", "#8a63a8", "#e3b53b", "#6fb3d9"),
    *("#b5483f", "#8fbf6a", "#5c5047", "#d78fb3", "#a9b1ba"),
)
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text: sharp, searchable and escaped
    "svg.hashsalt": "twosettle",
    "text.parse_math": False,  # dollar signs are not mathematics
    "font.size": 9,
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
_UNWANTED = re.compile(r'(?<=<g) id="[^"]*"| xmlns(:\w+)?="[^"]*"|font-family: [^;"]*;? ?')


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


@contextmanager
def new_axes(height_in: float = 2.6) -> Iterator[Axes]:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()  # a user's own style must not change a report
        mpl.rcParams.update(_STYLE)
        # The browser draws the text, so a glyph that matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure(figsize=(_WIDTH_IN, height_in), layout="constrained").add_subplot()


def floats(values: Sequence[Any]) -> np.ndarray:
    return np.array([np.nan if value is None else float(value) for value in values])


def tick(value: float, _position: int | None = None) -> str:
    size = abs(round(value, 9))
    text = f"{size / 1e6:g}M" if size >= 1e6 else f"{size / 1e3:g}k" if size >= 1e3 else f"{size:g}"
    return f"{MINUS}{text}" if value < 0 and size else text


def label(name: str, longest: int = 34) -> str:
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest - 1]}\N{HORIZONTAL ELLIPSIS}"


def as_svg(axes: Axes) -> str:
    """The drawing alone: no prolog, links or fonts, and no id that another chart would repeat."""
    text = io.StringIO()
    figure: Any = axes.figure
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=no_metadata, transparent=True)
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    svg = re.sub(r"<[^>]+>", lambda tag: _UNWANTED.sub("", tag[0]), svg)
    return re.sub(r"<style.*?</style>", "", svg, flags=re.DOTALL)
