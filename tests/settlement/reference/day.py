"""The prices, factors and quantities of a day. Everything in real time is a list of twelve."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from types import SimpleNamespace as Row

from tests.settlement.reference.arithmetic import mean, rounded
from tests.settlement.reference.markets import HUB, ZONES

PARTS = ("energy", "congestion", "loss")
EAST = [bus for bus, zone in ZONES.items() if zone == "EAST"]
ZONE_OF = ZONES | {"HUB": "WEST", "RESID": "EAST"}


def by_hour(rows, *key):
    grouped = defaultdict(list)
    for row in sorted(rows, key=lambda row: row.start):
        grouped[row.start.replace(minute=0), *(getattr(row, name) for name in key)].append(row)
    return grouped


class Day:
    def __init__(self, market):
        self.market, self.hours = market, market.day.hours()
        self.five_minute = market.settings.get("balancing") == "five_minute"
        self.da_prices = by_hour(market["prices_da"], "pnode")
        self.rt_prices = by_hour(market["prices_rt"], "pnode")
        self.rt_price = cache(self._rt_price)
        self.dispatch = by_hour(market["dispatch"], "unit")
        self.derates = {(row.start, row.zone): row.factor for row in market["loss_derates"]}
        self.meters = {
            key: self._metered(rows)
            for key, rows in by_hour(market["meters"], "account", "kind", "pnode", "unit").items()
        }
        self.residuals = {
            (row.start, row.bus): max(row.mw - self._nodal(row.start, row.bus), 0)
            for row in market["bus_loads"]
        }
        self.factors = {
            hour: {"da": self._shares(self._history(hour)), "rt": self._shares([hour])}
            for hour in self.hours
        }

    def settled(self, twelve, decimals):
        """Twelve values as the balancing rule sees them."""
        return twelve if self.five_minute else [rounded(mean(twelve), decimals)] * 12

    def _rt_price(self, hour, bus, part):
        return self.settled([getattr(row, part) for row in self.rt_prices[hour, bus]], 6)

    def da_price(self, hour, pnode, part):
        weights = self.weights(hour, pnode, "da", part).items()
        return sum(weight * getattr(self.da_prices[hour, bus][0], part) for bus, weight in weights)

    def weights(self, hour, pnode, market, part):
        if part == "energy":
            return {"B0": 1}
        return {"HUB": HUB, "RESID": self.factors[hour][market]}.get(pnode, {pnode: 1})

    def charges(self, hour, pnode, da_mw, rt_mw):
        """What a withdrawal pays for each part, day-ahead and in balancing, bus by bus."""
        amounts = {}
        for part in PARTS:
            da, rt = (self.weights(hour, pnode, market, part) for market in ("da", "rt"))
            amounts["da", part] = da_mw * self.da_price(hour, pnode, part)
            amounts["rt", part] = sum(
                price * (mw * rt[bus] - da_mw * da[bus]) / 12
                for bus in da
                for mw, price in zip(rt_mw, self.rt_price(hour, bus, part), strict=True)
            )
        return amounts

    def _metered(self, rows):
        first = rows[0]
        hour = first.start
        keep = 1 - self.derates[hour, ZONE_OF[first.pnode]] if first.kind == "load" else 1
        if self.five_minute and len(rows) == 12:
            mwh = [rounded(row.mwh * keep, 3) for row in rows]
            return Row(mwh=sum(mwh), mw=[12 * value for value in mwh])
        mwh = rounded(sum(row.mwh for row in rows) * keep, 3)
        telemetry = [row.actual_mw for row in self.dispatch.get((hour, first.unit), [])]
        if self.five_minute and len(telemetry) == 12 and sum(telemetry):
            miss = abs(mean(telemetry) - mwh)
            if not (miss > mwh / 5 and miss > 10):
                return Row(mwh=mwh, mw=[rounded(mw * mwh / mean(telemetry), 3) for mw in telemetry])
        return Row(mwh=mwh, mw=[mwh] * 12)

    def _nodal(self, hour, bus):
        mill, hub = (
            self.meters[hour, *key, None]
            for key in (("MILL", "load", "B2"), ("LSE_B", "load", "HUB"))
        )
        return mill.mwh * (bus == "B2") + hub.mwh * HUB.get(bus, 0)

    def _history(self, hour):
        day, rule = self.market.day, self.market.settings.get("da_factors", "daily")
        earlier = day.shifted(-7).hours()
        clock = 8 if rule == "snapshot" else day.to_local(hour).hour
        same = [start for start in earlier if day.to_local(start).hour == clock]
        return earlier if rule == "daily" else same[:1]

    def _shares(self, hours):
        energy = {bus: sum(self.residuals[hour, bus] for hour in hours) for bus in EAST}
        return {
            bus: rounded(Fraction(mwh) / sum(energy.values()), 10) for bus, mwh in energy.items()
        }
