"""Lines, columns and bars."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from twosettle.reports.charts.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    Drawing,
    Series,
    Timeline,
    as_svg,
    floats,
    label,
    new_axes,
    tick,
)


def steps(timeline: Timeline, series: Series, colours: Sequence[str] = PALETTE) -> Drawing:
    """Lines that hold each value for the whole of its period, as a price does."""
    with new_axes() as axes:
        for values, colour in zip(series.values(), colours, strict=False):
            axes.stairs(floats(values), baseline=None, color=colour, linewidth=1.7)
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
        return Drawing(_over_time(axes, timeline), list(zip(series, colours, strict=False)))


def signed_columns(timeline: Timeline, values: Sequence[Any]) -> Drawing:
    with new_axes() as axes:
        heights = np.nan_to_num(floats(values))
        colours = [BLUE if height < 0 else ORANGE for height in heights]
        axes.bar(np.arange(len(heights)) + 0.5, heights, width=0.8, color=colours)
        axes.axhline(0, color=GREY, linewidth=0.8)
        return Drawing(_over_time(axes, timeline))


def stacked(
    timeline: Timeline, series: Series, colours: Mapping[str, str], highest: float
) -> Drawing:
    with new_axes() as axes:
        floor = np.zeros(len(timeline.starts_utc))
        for name, values in series.items():
            top = floor + np.nan_to_num(floats(values))
            axes.stairs(top, baseline=floor, fill=True, color=colours[name], linewidth=0)
            floor = top
        axes.set_ylim(top=max(highest, 1) * 1.04)  # the same for charts that stand side by side
        return Drawing(_over_time(axes, timeline), [(name, colours[name]) for name in series])


def bars(labels: Sequence[str], values: Sequence[Any], reach: float = 0) -> Drawing:
    """Horizontal bars, first label on top, blue below zero and orange above."""
    with new_axes(0.4 + 0.19 * max(len(labels), 3)) as axes:
        widths = floats(values)
        colours = [BLUE if width < 0 else ORANGE for width in widths]
        axes.barh(range(len(labels)), widths, height=0.68, color=colours)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.set_yticks(range(len(labels)), [label(name) for name in labels], color=INK)
        axes.update_datalim([(reach, 0)])  # so that two charts can share a scale
        axes.autoscale_view()
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(tick))
        axes.grid(axis="x")
        return Drawing(as_svg(axes))


def _over_time(axes: Axes, timeline: Timeline) -> str:
    timeline.mark(axes)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(tick))
    axes.grid(axis="y")
    return as_svg(axes)
