"""Reserve credits, make-whole, lost opportunity and load response, as amounts earned."""

from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import groupby, pairwise
from types import SimpleNamespace as Row

from tests.settlement.reference.arithmetic import mean, rounded
from tests.settlement.reference.day import PARTS, by_hour


def reserve_credits(day):
    """(hour, unit) to the product, the zone, and the credit day-ahead and in all."""
    prices = by_hour(day.market["prices_reserve"], "market", "product", "zone")
    awards = by_hour(day.market["awards_reserve"], "market", "resource")
    credits = {}
    for (hour, market, unit), rows in list(awards.items()):
        if market == "da":
            award, held = rows[0], [row.mw for row in awards[hour, "rt", unit]]
            da, rt = (prices[hour, name, award.product, award.zone] for name in ("da", "rt"))
            pairs = zip(
                day.settled(held, 3), day.settled([row.price for row in rt], 6), strict=True
            )
            ahead = award.mw * da[0].price
            total = ahead + mean([(mw - award.mw) * price for mw, price in pairs])
            credits[hour, unit] = Row(award=award, held=held, ahead=ahead, total=total)
    return defaultdict(lambda: Row(award=None, held=[0] * 12, ahead=0, total=0), credits)


class Unit:
    def __init__(self, day, unit, reserves):
        self.day, self.unit, self.reserves = day, unit, reserves
        self.points = [(row.mw, row.price) for row in day.market["offers"] if row.unit == unit.unit]
        awards = (row for row in day.market["awards_da"] if row.unit == unit.unit)
        told = (row for row in day.market["dispatch"] if row.unit == unit.unit)
        self.before = {row.start: earlier for earlier, row in pairwise(told)}
        self.area = cache(self._area)
        self.awards = {row.start: row.mw for row in awards}

    def _area(self, mw):
        points = [(0, self.points[0][1]), *self.points, (1000, self.points[-1][1])]
        total = 0
        for (left, low), (right, high) in pairwise(points):
            width = max(min(mw, right) - left, 0)
            slope = Fraction(high - low) / (right - left)
            sloped = self.unit.curve == "sloped"
            total += width * (low + slope * width / 2 if sloped else high)
        return total

    def told(self, hour):
        return self.day.dispatch[hour, self.unit.unit]

    def meter(self, hour):
        unit = self.unit
        return self.day.meters[hour, unit.account, "generation", unit.bus, unit.unit]

    def desired(self, hour):
        return rounded(mean([row.desired_mw for row in self.told(hour)]), 3)

    def follows(self, hour):
        return abs(self.meter(hour).mwh - self.desired(hour)) <= self.desired(hour) / 10

    def runs(self, is_online):
        """Each run's hours, and the cost of its start."""
        for online, hours in groupby(self.day.hours, is_online):
            if online:
                hours = list(hours)
                carried = hours[0] == self.day.hours[0] and self.unit.initial_h > 0
                yield hours, carried, 0 if carried else self.unit.startup_cost

    def revenue(self, hour, markets):
        mw = self.awards.get(hour, 0)
        charges = self.day.charges(hour, self.unit.bus, mw, self.meter(hour).mw)
        reserve = self.reserves[hour, self.unit.unit]
        energy = sum(charges[market, part] for market in markets for part in PARTS)
        return energy + (reserve.total if "rt" in markets else reserve.ahead)

    def running_cost(self, hour):
        meter, told = self.meter(hour), self.told(hour)
        shaped = len(set(meter.mw)) > 1
        caps = [row.desired_mw for row in told] if shaped else [self.desired(hour)] * 12
        counted = meter.mw if self.follows(hour) else list(map(min, meter.mw, caps))
        return mean([self.area(mw) for mw in counted]) + self.unit.no_load_cost

    def day_ahead(self):
        cost = sum(start for _, _, start in self.runs(lambda hour: hour in self.awards))
        for hour, mw in self.awards.items():
            cost += self.area(mw) + self.unit.no_load_cost - self.revenue(hour, ["da"])
        owed = max(cost, 0) * (self.unit.status == "economic")
        return {hour: Fraction(owed) / len(self.awards) for hour in self.awards}

    def balancing(self):
        ahead, posted = self.day_ahead(), {}
        for hours, carried, start in self.runs(lambda hour: self.told(hour)[0].online):
            must_run = self.unit.min_run_h - (self.unit.initial_h if carried else 0)
            losses = defaultdict(Fraction)
            for index, hour in enumerate(hours):
                cost = self.running_cost(hour)
                earned = self.revenue(hour, ["da", "rt"]) + ahead.get(hour, 0)
                losses[index < must_run or hour in self.awards] += cost - earned
            scheduled = any(hour in self.awards for hour in hours)
            for index in range(len(hours)):
                losses[scheduled or index < must_run] += Fraction(start) / len(hours)
            whole = sum(max(loss, 0) for loss in losses.values()) * (self.unit.status == "economic")
            forgone = sum(self.forgone(hour) - ahead.get(hour, 0) for hour in hours)
            posted |= dict.fromkeys(hours, Fraction(whole + max(forgone - whole, 0)) / len(hours))
        return posted

    def forgone(self, hour):
        told, unit = self.told(hour), self.unit
        prices = self.day.rt_prices[hour, unit.bus]
        lmps = [sum(getattr(row, part) for part in PARTS) for row in prices]
        held = self.reserves[hour, unit.unit].held
        if len(told) == 1:
            lmps = [sum(rounded(mean([getattr(row, part) for row in prices]), 6) for part in PARTS)]
            held = [rounded(mean(held), 3)]
        gains = []
        for row, lmp, reserve in zip(told, lmps, held, strict=True):
            low, high = self.reach(row, 60 // len(told), reserve)
            best = max(self.candidates(low, high, lmp), key=lambda mw: lmp * mw - self.area(mw))
            went_there = (self.meter(hour).mwh > self.desired(hour)) == (best > row.desired_mw)
            gain = lmp * (best - row.desired_mw) - self.area(best) + self.area(row.desired_mw)
            gains.append(gain if self.follows(hour) or not went_there else 0)
        return mean(gains)

    def reach(self, row, minutes, reserve):
        unit = self.unit
        low, high = unit.min_mw, unit.max_mw - reserve
        if earlier := self.before.get(row.start):
            last = earlier.actual_mw if earlier.online else unit.min_mw
        else:
            last = None if unit.initial_h > 0 else unit.min_mw
        if last is not None and unit.ramp_mw_per_min:
            move = unit.ramp_mw_per_min * minutes
            low, high = max(low, last - move), min(high, last + move)
        return min(low, row.desired_mw), max(high, row.desired_mw)

    def candidates(self, low, high, lmp):
        """Profit peaks at a limit, at an offer point, or where a slope meets the LMP."""
        inside = [mw for mw, _ in self.points]
        for (left, cheap), (right, dear) in pairwise(self.points):
            inside.append(left + (right - left) * (lmp - cheap) / (dear - cheap))
        return [low, high, *(mw for mw in inside if low < mw < high)]


def response_credits(day):
    """(hour, line) to the credit of the one demand resource."""
    rows = {(row.start, row.market): row.mw for row in day.market["reductions"]}
    offers = {row.start: row for row in day.market["demand_response"]}
    mw = {2240: {hour: rows.get((hour, "da"), 0) for hour in day.hours}}
    mw[2241] = {hour: rows.get((hour, "rt"), mw[2240][hour]) for hour in day.hours}
    credits = defaultdict(Fraction)
    for line, market in ((2240, "da"), (2241, "rt")):
        for hour in day.hours:
            charges = day.charges(hour, "B2", mw[2240][hour], [mw[2241][hour]] * 12)
            credits[hour, line] = sum(charges[market, part] for part in PARTS)
        for reduces, hours in groupby(day.hours, lambda hour, line=line: mw[line][hour] > 0):
            if reduces:
                hours = list(hours)
                cost = 300 + sum(mw[line][hour] * offers[hour].price for hour in hours)
                paid = sum(credits[hour, earlier] for hour in hours for earlier in {2240, line})
                for hour in hours:
                    credits[hour, line] += Fraction(max(cost - paid, 0)) / len(hours)
    return credits
