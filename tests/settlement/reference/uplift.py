"""Reserve credits, make-whole, lost opportunity and load response, as amounts earned."""

from collections import Counter, defaultdict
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
            rt_prices = day.settled([row.price for row in rt], 6)
            pairs = zip(day.settled(held, 3), rt_prices, strict=True)
            ahead = award.mw * da[0].price
            total = ahead + mean([(mw - award.mw) * price for mw, price in pairs])
            paid_for = [mw * (row.price > 0) for mw, row in zip(held, rt, strict=True)]
            credits[hour, unit] = Row(award=award, paid_for=paid_for, ahead=ahead, total=total)
    return defaultdict(lambda: Row(award=None, paid_for=[0] * 12, ahead=0, total=0), credits)


def equal_parts(total, hours):
    edges = [rounded(Fraction(total) * n / len(hours), 2) for n in range(len(hours) + 1)]
    return {hour: high - low for hour, (low, high) in zip(hours, pairwise(edges), strict=True)}


def loss_of(*nets):
    """The smaller of the losses, in cents."""
    return rounded(max(-max(nets), 0), 2)


def clamp(value, low, high):
    return min(max(value, low), high)


class Unit:
    """No unit of the random markets trips, is derated or is stood down."""

    def __init__(self, day, unit, reserves):
        self.day, self.unit, self.reserves = day, unit, reserves
        offers = [(row.mw, row.price) for row in day.market["offers"] if row.unit == unit.unit]
        self.points = [(0, offers[0][1]), *offers, (1000, offers[-1][1])]
        self.awards = {r.start: r.mw for r in day.market["awards_da"] if r.unit == unit.unit}
        self.area, self.intervals = cache(self._area), cache(self._intervals)

    def _area(self, mw):
        total = 0
        for (left, low), (right, high) in pairwise(self.points):
            width = max(min(mw, right) - left, 0)
            slope = Fraction(high - low) / (right - left)
            sloped = self.unit.curve == "sloped"
            total += width * (low + slope * width / 2 if sloped else high)
        return total

    def offered_below(self, price):
        for (left, low), (right, high) in pairwise(self.points):
            if price <= high:
                on_slope = self.unit.curve == "sloped" and price > low
                return left + ((right - left) * (price - low) / (high - low) if on_slope else 0)
        return 1000

    def gain(self, price, old_mw, new_mw):
        return price * (new_mw - old_mw) - self.area(new_mw) + self.area(old_mw)

    def told(self, hour):
        return self.day.dispatch[hour, self.unit.unit]

    def meter(self, hour):
        unit = self.unit
        return self.day.meters[hour, unit.account, "generation", unit.bus, unit.unit]

    def _intervals(self, hour):
        """Twelve rows: what it was told and made, and the prices at which those count."""
        day, told, meter = self.day, self.told(hour), self.meter(hour)
        parts = [day.rt_price(hour, self.unit.bus, part) for part in PARTS]
        lmps = [sum(prices) for prices in zip(*parts, strict=True)]
        raw = [sum(getattr(r, part) for part in PARTS) for r in day.rt_prices[hour, self.unit.bus]]
        hourly, by_interval = len(told) == 1, len(set(meter.mw)) > 1
        telemetry = mean([row.actual_mw for row in told])
        rows = []
        for index, row in enumerate(told * (12 // len(told))):
            made = row.actual_mw * meter.mwh / telemetry if telemetry else meter.mwh
            made = row.desired_mw if abs(made - row.desired_mw) <= Fraction(1, 100) else made
            rows.append(
                Row(
                    desired=row.desired_mw,
                    actual=row.actual_mw,
                    made=made,
                    follows=abs(made - row.desired_mw) <= row.desired_mw / 10,
                    minutes=60 * (index == 0) if hourly else 5,
                    signal=mean(lmps) if hourly else raw[index],
                    lmp=mean(lmps) if hourly else lmps[index],
                    billed=lmps[index] if by_interval else mean(lmps),
                    reserve=self.reserves[hour, self.unit.unit].paid_for[index],
                )
            )
        return rows

    def strays(self, hour):
        """MWh off its award, in each interval in which it does not follow."""
        award = self.awards.get(hour, 0)
        return [(row.made - award) / 12 for row in self.intervals(hour) if not row.follows]

    def runs(self, is_online):
        """Each run's hours, whether it began before midnight, and the cost of its start."""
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

    def costed(self, row):
        return self.area(row.made if row.follows else min(row.made, row.desired))

    def running_cost(self, hour):
        return mean([self.costed(row) for row in self.intervals(hour)]) + self.unit.no_load_cost

    def chase_the_price(self, hours, carried):
        """Gives each interval `free`, its output if left alone, and `sound`, had it not lagged."""
        unit, rows = self.unit, [row for hour in hours for row in self.intervals(hour)]
        first = unit.min_mw if rows[0].minutes == 60 else 0
        last = None if carried else Row(desired=first, actual=first, free=first, sound=first)
        for row in rows:
            cent = Fraction(1, 100)
            wanted = clamp(
                row.desired, *map(self.offered_below, (row.signal - cent, row.signal + cent))
            )
            for path in ("free", "sound"):
                mw = wanted
                if last and unit.ramp_mw_per_min:
                    ramp, move = unit.ramp_mw_per_min * row.minutes, row.desired - last.desired
                    excess = (last.actual - last.desired) * (path == "free")
                    up, down = max(ramp + min(excess, 0), move), max(ramp - max(excess, 0), -move)
                    mw = clamp(wanted, getattr(last, path) - down, getattr(last, path) + up)
                high = max(unit.max_mw - row.reserve, row.desired)
                setattr(row, path, clamp(mw, min(unit.min_mw, row.desired), high))
            last = row

    def judged(self, hour):
        """The hour's net before its start, as made and as due, and the profit that it forwent."""
        rows, award = self.intervals(hour), self.awards.get(hour, 0)
        da_lmp = sum(self.day.da_price(hour, self.unit.bus, part) for part in PARTS)
        net = self.revenue(hour, ["da", "rt"]) - self.running_cost(hour)
        buyback, straying, lagging, forgone = 0, 0, 0, 0
        for row in rows:
            owed_mw = min(award, row.desired + max(row.sound - row.free, 0))
            buyback += max(owed_mw - row.made, 0) * (row.lmp - da_lmp) / 12
            as_told = row.desired * row.lmp - self.area(row.desired)
            straying += (as_told - row.made * row.billed + self.costed(row)) / 12
            lagging += self.gain(row.lmp, row.free, row.sound) / 12
            gain = self.gain(row.lmp, row.desired, row.free)
            if gain > 0:
                passed_up = max(self.gain(da_lmp, award, row.free), 0) if award else 0
                gain = max(gain - passed_up, 0) * row.follows
            forgone += Fraction(gain) / 12
        forgone -= clamp(-straying, 0, max(forgone, 0))
        return Counter(made=net + max(buyback, 0), due=net + straying + lagging, forgone=forgone)

    def uplift(self):
        """Lines 2370 and 2375, by the hour."""
        unit, economic = self.unit, self.unit.status == "economic"
        totals, members, ahead_net = defaultdict(Counter), defaultdict(list), 0
        for hours, carried, start in self.runs(lambda hour: self.told(hour)[0].online):
            self.chase_the_price(hours, carried)
            scheduled = any(hour in self.awards for hour in hours)
            ahead_net -= start * scheduled
            must_run = unit.min_run_h - (unit.initial_h if carried else 0)
            first = {hour for n, hour in enumerate(hours) if n < must_run or hour in self.awards}
            names = "scheduled" if scheduled else (hours[0], 1), (hours[0], 2)
            totals[names[not first]].update(made=-start, due=-start)
            for hour in hours:
                members[names[hour not in first]].append(hour)
                totals[names[hour not in first]].update(self.judged(hour))
        for hour, mw in self.awards.items():
            ahead_net += self.revenue(hour, ["da"]) - self.area(mw) - unit.no_load_cost
        ahead, balancing = {}, Counter()
        for name, hours in members.items():
            loss = loss_of(totals[name]["made"], totals[name]["due"]) * economic
            paid_ahead = min(loss_of(ahead_net), loss) if name == "scheduled" else 0
            if paid_ahead:
                ahead = equal_parts(paid_ahead, list(self.awards))
            balancing.update(equal_parts(loss - paid_ahead, hours))
            forgone = rounded(totals[name]["forgone"], 2)
            balancing.update(equal_parts(max(forgone - loss, 0), hours))
        return ahead, balancing


def response_credits(day):
    """(hour, line) to the credit of the one demand resource."""
    rows = {(row.start, row.market): row.mw for row in day.market["reductions"]}
    offers = {row.start: row.price for row in day.market["demand_response"]}
    award = {hour: rows.get((hour, "da"), 0) for hour in day.hours}
    made = {hour: rows.get((hour, "rt"), award[hour]) for hour in day.hours}
    credits = defaultdict(Fraction)
    for reduces, spell in groupby(day.hours, lambda hour: made[hour] > 0):
        hours = list(spell) * reduces
        awarded = [hour for hour in hours if award[hour]]
        shutdowns = sum(is_on for is_on, _ in groupby(hours, lambda hour: award[hour] > 0))
        as_made = as_due = ahead = 0
        for hour in hours:
            charges = day.charges(hour, "B2", award[hour], [made[hour]] * 12)
            for line, market in ((2240, "da"), (2241, "rt")):
                credits[hour, line] = sum(charges[market, part] for part in PARTS)
            da_lmp = sum(day.da_price(hour, "B2", part) for part in PARTS)
            lmp = sum(mean(day.rt_price(hour, "B2", part)) for part in PARTS)
            short = max(award[hour] - made[hour], 0)
            net = credits[hour, 2240] + credits[hour, 2241] - made[hour] * offers[hour]
            net -= Fraction(300, len(hours))
            as_due += net + short * (lmp - offers[hour])
            # An hour that misses its award by over 20% keeps its loss.
            floor = 0 if short * 5 > award[hour] else float("-inf")
            as_made += max(net + max(short * (lmp - da_lmp), 0), floor)
            if award[hour]:
                cost = award[hour] * offers[hour] + Fraction(300 * shutdowns, len(awarded))
                ahead += max(credits[hour, 2240] - cost, floor)
        loss = loss_of(as_made, as_due)
        paid_ahead = min(loss_of(ahead), loss)
        for line, total, among in ((2240, paid_ahead, awarded), (2241, loss - paid_ahead, hours)):
            for hour, part in equal_parts(total, among).items() if among else ():
                credits[hour, line] += part
    return credits
