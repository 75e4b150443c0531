"""A load server's energy, average price and charts, for its statement.

The charts are written by hand, since every `settle` draws two for each of thousands of accounts.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from markupsafe import Markup

from twosettle.market_time import OperatingDay
from twosettle.reports.formats import MINUS
from twosettle.reports.period import Period
from twosettle.reports.queries import query_rows
from twosettle.store.reader import Reader

Values = Sequence[float | None]
_EPOCH = datetime(1970, 1, 1)
_WIDTH, _HEIGHT, _LEFT, _TOP, _BOTTOM = 440, 190, 44, 8, 168


@dataclass(frozen=True)
class LoadServed:
    da_mwh: Decimal
    rt_mwh: Decimal
    cost: Decimal  # its energy, congestion and losses in both markets
    labels: Sequence[str]  # under each step of the charts; most are empty
    energy: tuple[Values, Values]  # day-ahead and real-time
    prices: tuple[Values, Values]

    @property
    def average_price(self) -> Decimal | None:
        return self.cost / self.rt_mwh if self.rt_mwh > 0 else None

    def chart(self, series: tuple[Values, Values]) -> Markup:
        return Markup(_chart(self.labels, *series))


def loads_served(
    db: Reader, period: Period, timezone: str, account: str | None
) -> Mapping[str, LoadServed]:
    span = {"first_day": period.first_day, "last_day": period.last_day}
    rows = query_rows(db, "load_served", daily=period.is_one_day, account=account, **span)
    steps = _steps(period, timezone)
    places = [(step - _EPOCH) // timedelta(seconds=1) for step in steps]
    labels, found = list(steps.values()), {}
    for name, da_mwh, rt_mwh, cost, steps_s, *series in rows:
        if steps_s != places:
            known = (dict(zip(steps_s, values, strict=True)) for values in series)
            series = [list(map(values.get, places)) for values in known]
        energy, prices = (series[0], series[1]), (series[2], series[3])
        found[name] = LoadServed(da_mwh, rt_mwh, cost, labels, energy, prices)
    return found


def _steps(period: Period, timezone: str) -> dict[datetime, str]:
    """Each hour of a day, or each day of a longer period, with its label."""
    if period.is_one_day:
        day = OperatingDay(period.first_day, timezone)
        local = {hour: day.to_local(hour) for hour in day.hours()}
        return {hour: f"{at:%H:%M}" * (at.hour % 4 == 0) for hour, at in local.items()}
    every = 1 if len(period.days) <= 7 else 7
    return {
        datetime(day.year, day.month, day.day): f"{day.day} {day:%b}" * (index % every == 0)
        for index, day in enumerate(period.days)
    }


def _chart(labels: Sequence[str], day_ahead: Values, real_time: Values) -> str:
    """Only numbers and our own labels go in, so there is nothing to escape."""
    known = [v for v in (*day_ahead, *real_time) if v is not None and math.isfinite(v)]
    ticks = _ticks(min([0, *known]), max([0, *known]))
    scale, step = (_BOTTOM - _TOP) / (ticks[-1] - ticks[0]), (_WIDTH - _LEFT) / len(labels)
    edges = [f"{_LEFT + index * step:.1f}" for index in range(len(labels) + 1)]

    def height(value: float) -> str:
        return f"{_BOTTOM - (value - ticks[0]) * scale:.1f}"

    def line(values: Values) -> str:
        path, is_joined = [], False
        for (left, right), value in zip(pairwise(edges), values, strict=True):
            if is_drawn := value is not None and math.isfinite(value):
                path.append(f"{'V' if is_joined else f'M{left} '}{height(value or 0)}H{right}")
            is_joined = is_drawn
        return "".join(path)

    grid = "".join(f"M{_LEFT} {height(tick)}H{_WIDTH}" for tick in ticks)
    texts = [f'<text class="y" x="{_LEFT - 6}" y="{height(t)}">{_short(t)}</text>' for t in ticks]
    texts += [
        f'<text x="{edge}" y="{_HEIGHT - 5}">{label}</text>'
        for edge, label in zip(edges, labels, strict=False)
        if label
    ]
    paths = {"grid": grid, "da": line(day_ahead), "rt": line(real_time)}
    drawn = "".join(f'<path class="{kind}" d="{path}"/>' for kind, path in paths.items())
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img">{drawn}{"".join(texts)}</svg>'


def _ticks(lowest: float, highest: float) -> list[float]:
    """Round numbers, at most seven, that hold both."""
    least = (highest - lowest or 1) / 5
    power = 10.0 ** math.floor(math.log10(least))
    size = next(power * n for n in (1, 2, 5, 10) if power * n >= least)
    first = math.floor(lowest / size)
    return [n * size for n in range(first, max(math.ceil(highest / size), first + 1) + 1)]


def _short(value: float) -> str:
    text = f"{value / 1000:g}k" if abs(value) >= 10_000 else f"{value:,g}"
    return text.replace("-", MINUS)
