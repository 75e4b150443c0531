"""What a unit spends and what its bill pays it, by plain arithmetic."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from twosettle.market_time import OperatingDay

DAYS = [OperatingDay(date(2024, 7, day), "America/New_York") for day in (10, 11)]
STARTS = [start for day in DAYS for start in day.intervals()]
LABELS = [DAYS[0].label(start) for start in STARTS]
INTERVALS, HOURS = len(STARTS), len(STARTS) // 12
UPLIFT = (2370, 2375)
EARNINGS = (1200, 1205, 1210, 1215, 1220, 1225, 2360, 2361, 2362, *UPLIFT)


@dataclass(frozen=True)
class Unit:
    """Each unit is its own account, so that its money can be read off the bill."""

    name: str
    bus: str
    min_mw: float
    max_mw: float
    offer: tuple  # steps of (cumulative MW, $/MWh)
    no_load_cost: float = 0
    startup_cost: float = 0
    min_run_h: float = 0
    start_time_h: float = 0
    ramp_mw_per_min: float | None = None
    initial_h: float | None = -48
    min_down_h: float = 0

    def row(self):
        named = {"unit": self.name, "account": self.name}
        return named | {
            key: cell for key, cell in vars(self).items() if key not in ("name", "offer")
        }

    def offer_rows(self):
        return [{"unit": self.name, "mw": mw, "price": price} for mw, price in self.offer]

    def best_mw(self, price):
        return max([self.min_mw, *(mw for mw, asked in self.offer if asked < price)])

    def cost_per_hour(self, mw):
        cost, below_mw = self.no_load_cost, 0
        for top_mw, price in self.offer:
            cost += price * max(0, min(mw, top_mw) - below_mw)
            below_mw = top_mw
        return cost

    def cost(self, path):
        """Of five-minute MW, with None while it is offline."""
        before = [0 if (self.initial_h or 1) > 0 else None, *path]
        starts = sum(
            now is not None and last is None for last, now in zip(before, path, strict=False)
        )
        running = sum(self.cost_per_hour(mw) for mw in path if mw is not None) / 12
        return running + starts * self.startup_cost


def paid(days, lines):
    """Dollars paid to each account on some lines, over some days' results."""
    totals = Counter()
    for results in days:
        for account, line, amount in results["line_items"]["account", "line_item", "amount"].rows():
            if line in lines:
                totals[account] -= float(amount)
    return totals


def table(rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    cells = (["" if row.get(name) is None else str(row[name]) for name in header] for row in rows)
    return "\n".join(",".join(line) for line in [header, *cells])
