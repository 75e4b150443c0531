"""Charts as inline SVG. Legends and captions are left to the page, where they can wrap."""

from twosettle.reports.charts.canvas import BLUE, ORANGE, PALETTE, Drawing, Timeline
from twosettle.reports.charts.grids import heatmap, lanes
from twosettle.reports.charts.plots import bars, signed_columns, stacked, steps

__all__ = [
    "BLUE",
    "ORANGE",
    "PALETTE",
    "Drawing",
    "Timeline",
    "bars",
    "heatmap",
    "lanes",
    "signed_columns",
    "stacked",
    "steps",
]
