"""Charts with a row of coloured periods for each name."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, SymLogNorm
from matplotlib.ticker import FuncFormatter

from twosettle.reports.charts.canvas import (
    BLUE,
    INK,
    Drawing,
    Series,
    Timeline,
    as_svg,
    floats,
    label,
    new_axes,
    tick,
)

_PAPER, _RUST = "#f3f3f0", "#b8480a"
_SIGNED = LinearSegmentedColormap.from_list("signed", [BLUE, _PAPER, _RUST])
_POSITIVE = LinearSegmentedColormap.from_list("positive", [_PAPER, "#eda55c", _RUST])
_MOST_LABELS = 13


def heatmap(timeline: Timeline, rows: Series, alongside: Any) -> Drawing:
    """`alongside` holds the values of every chart that shares this one's colours."""
    cells = np.array([floats(values) for values in rows.values()])
    # Rows that are all the same, as energy prices are, need little room.
    is_uniform = np.allclose(cells, cells[0], atol=0.02, equal_nan=True)
    names = list(rows)
    with new_axes(1.3 if is_uniform else min(2.8, 1.1 + 0.2 * len(names))) as axes:
        colours = _colours(axes, alongside)
        _paint(axes, cells, colours, (len(names) - 0.5, -0.5))
        if is_uniform and len(names) > 1:
            axes.set_yticks([(len(names) - 1) / 2], ["All"], color=INK)
        else:
            shown = range(0, len(names), -(-len(names) // _MOST_LABELS))
            axes.set_yticks(shown, [label(names[index], 20) for index in shown], color=INK)
        timeline.mark(axes)
        return Drawing(as_svg(axes))


def lanes(timeline: Timeline, rows: Series, alongside: Any) -> Drawing:
    """A strip for each of a few long names, with the name written above it."""
    with new_axes(max(1.3, 0.4 + 0.36 * len(rows))) as axes:
        colours = _colours(axes, alongside)
        for index, (name, values) in enumerate(rows.items()):
            _paint(axes, floats(values)[np.newaxis], colours, (index + 0.92, index + 0.52))
            axes.text(0, index + 0.43, label(name, 60), fontsize=8.5, in_layout=False)
        axes.set(ylim=(max(len(rows), 2.5), 0), yticks=[])
        timeline.mark(axes)
        return Drawing(as_svg(axes))


def _paint(axes: Axes, cells: np.ndarray, colours: Any, span: tuple[float, float]) -> None:
    extent = (0, cells.shape[1], *span)
    axes.imshow(
        cells, colours.cmap, colours.norm, aspect="auto", interpolation="none", extent=extent
    )


def _colours(axes: Axes, values: Any) -> ScalarMappable:
    """A scale with its key. It is logarithmic where a spike would wash out ordinary hours."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    sizes = np.abs(known[known != 0])
    top = max(float(sizes.max(initial=0)), 0.01)
    is_signed = bool((known < 0).any())
    bottom = -top if is_signed else min(float(known.min(initial=top)), 0.9 * top)
    scale, marks = Normalize(bottom, top), None
    if sizes.size and top > max(10 * np.median(sizes), 1):
        highest = int(np.log10(top))
        lowest = max(int(np.floor(np.log10(np.median(sizes)))), highest - 3)
        decades = [10.0**power for power in range(lowest, highest + 1)]
        marks = (
            [0, *decades, *(-decade for decade in decades)]
            if is_signed
            else [np.ceil(bottom), *decades]
        )
        scale = SymLogNorm(decades[0], vmin=bottom, vmax=top)
    colours = ScalarMappable(scale, _SIGNED if is_signed else _POSITIVE)
    slimness = 9 * axes.get_figure(root=True).get_figheight()  # type: ignore[union-attr]
    key = axes.figure.colorbar(
        colours, ax=axes, ticks=marks, format=FuncFormatter(tick), aspect=slimness, pad=0.02
    )
    key.outline.set_visible(False)
    key.minorticks_off()
    return colours
