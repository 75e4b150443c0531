"""Two days of many units under given prices, so that twins can differ in conduct alone."""

import random
from dataclasses import dataclass, field, replace

import twosettle
from tests.laws.arithmetic import DAYS, HOURS, INTERVALS, LABELS, Unit, table
from tests.support.cases import write_case


@dataclass(frozen=True)
class Conduct:
    """A unit's hourly awards, and its five-minute instructions and output. None is offline."""

    unit: Unit
    awards: list
    desired: list
    metered: list
    declared: dict = field(default_factory=dict)  # its own row of `rt_units`, by interval
    held: dict = field(default_factory=dict)  # the MW that the operator wants, by interval

    @property
    def online(self):
        return {i for i, mw in enumerate(self.desired) if mw is not None}

    def twin(self, suffix, **changes):
        return replace(self, unit=replace(self.unit, name=f"{self.unit.name}_{suffix}"), **changes)


class Fleet:
    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.balancing = ("hourly", "five_minute")[seed % 2]
        # Five-minute intervals in each instruction, and in each meter reading.
        self.told, self.read = ((1, 1), (1, 12), (12, 12))[seed % 3]
        self.prices = {}  # each bus's hourly day-ahead prices, and five-minute real-time prices

    def new_unit(self, **fixed):
        """A unit alone at its bus, where prices wander, spike and go negative."""
        draw, name = self.draw, f"U{len(self.prices)}"
        max_mw, price = draw.choice([60, 120, 240]), draw.randint(15, 60)
        unit = Unit(
            name,
            name,
            max_mw * draw.choice([0.25, 0.5, 1]),
            max_mw,
            ((max_mw * 0.75, price), (max_mw, price + draw.choice([0, 15]))),
            no_load_cost=draw.choice([0, 300]),
            startup_cost=draw.choice([0, 2000, 9000]),
            min_run_h=draw.choice([1, 2, 4]),
            start_time_h=2,
            ramp_mw_per_min=draw.choice([None, 1.2 / self.told, 6 / self.told]),
        )
        day_ahead = [price + draw.randint(-20, 20) + 0.5 for _ in range(HOURS)]
        real_time = []
        for level in day_ahead:
            level = draw.choice([level] * 4 + [level - 15, level + 15, -40, 300])
            for _ in range(0, 12, self.told):
                real_time += [level + draw.choice([0, 0, 0, -12, 25])] * self.told
        self.prices[name] = day_ahead, real_time
        return replace(unit, **fixed)

    def spans(self, count, least, periods):
        """Some runs of consecutive periods, with a liking for midnight."""
        found = set()
        for _ in range(count):
            length = self.draw.randint(least, 2 * least + periods // 16)
            near_midnight = periods // 2 - self.draw.randint(0, length)
            first = self.draw.choice([near_midnight, *self.draw.sample(range(periods - length), 2)])
            found |= set(range(first, first + length))
        return found

    def whole(self, intervals):
        """With the rest of each instruction's period."""
        return {i - i % self.told + n for i in intervals for n in range(self.told)}

    def spell(self, conduct):
        first = self.draw.choice([i for i, mw in enumerate(conduct.desired) if mw is not None])
        last = min(first + self.draw.choice([1, 5, 12, 30, 80]), INTERVALS)
        return self.whole(range(first, last))

    def awards(self, unit, hours):
        day_ahead = self.prices[unit.bus][0]
        return [unit.best_mw(day_ahead[h]) if h in hours else None for h in range(HOURS)]

    def follower(self):
        """Day-ahead runs, which real time extends, joins and adds to."""
        unit = self.new_unit()
        hours = self.spans(self.draw.randint(0, 3), unit.min_run_h, HOURS)
        online = {i for i in range(INTERVALS) if i // 12 in hours}
        online |= self.spans(self.draw.randint(not hours, 3), 12 * unit.min_run_h, INTERVALS)
        path = self.dispatch(unit, online)
        return Conduct(unit, self.awards(unit, hours), path, path)

    def dispatch(self, unit, online, declared=None, held=None):
        """Toward the output that the price or the operator calls for, within ramp and limits."""
        path, mw, online = [], None, self.whole(online)
        step = 5 * self.told * (unit.ramp_mw_per_min or unit.max_mw)
        for i in range(0, INTERVALS, self.told):
            limits = (declared or {}).get(i, {})
            if i in online and limits.get("status") != "unavailable":
                # An hourly instruction is for an hour that begins at the minimum.
                first_mw = max(unit.min_mw, step + unit.min_mw * (self.told == 12))
                low, high = (unit.min_mw, first_mw) if mw is None else (mw - step, mw + step)
                called_mw = (held or {}).get(i, unit.best_mw(self.prices[unit.bus][1][i]))
                mw = min(max(called_mw, low), high)
                mw = min(max(mw, limits.get("min_mw", 0)), limits.get("max_mw", unit.max_mw))
            else:
                mw = None
            path += [mw] * self.told
        return path

    def held(self, follower):
        """Its twin, which the operator holds at one of its limits for a while."""
        unit = follower.unit
        held = dict.fromkeys(self.spell(follower), self.draw.choice([unit.min_mw, unit.max_mw]))
        path = self.dispatch(unit, follower.online, held=held)
        return follower.twin("held", desired=path, metered=path, held=held)

    def luck(self, follower, held):
        """What a hold earned in the intervals in which it did better than chasing the price."""
        unit, prices, total = follower.unit, self.prices[follower.unit.bus][1], 0
        for i in follower.online:
            gained_mw = held.desired[i] - follower.desired[i]
            cost = unit.cost_per_hour(held.desired[i]) - unit.cost_per_hour(follower.desired[i])
            hourly = sum(prices[i - i % 12 :][:12]) / 12
            total += max(gained_mw * prices[i], gained_mw * hourly, cost) - cost
        return total / 12

    def deviants(self, follower):
        """Its twins, each of which goes wrong in its own way for a while."""
        draw, unit, desired = self.draw, follower.unit, follower.desired

        def metering(suffix, share):
            during = self.spell(follower)
            metered = [mw and mw * share if i in during else mw for i, mw in enumerate(desired)]
            return follower.twin(suffix, metered=metered)

        def declaring(suffix, **row):
            declared = dict.fromkeys(self.spell(follower), row)
            path = self.dispatch(unit, follower.online, declared, follower.held)
            return follower.twin(suffix, desired=path, metered=path, declared=declared)

        return [
            metering("short", draw.choice([0, 0.3, 0.8, 0.95])),
            metering("over", draw.choice([1.05, 1.2, 2])),
            declaring("derated", max_mw=unit.min_mw),
            declaring("forced_up", min_mw=unit.max_mw),
            declaring("tripped", status="unavailable"),
            declaring("self_committed", status="self_committed"),
        ]

    def settle(self, folder, conducts):
        """Both days' results, in participant scope."""
        units = [conduct.unit for conduct in conducts]
        tables = {
            "buses": [{"bus": bus, "zone": "Z"} for bus in self.prices],
            "units": [unit.row() for unit in units],
            "offers": [row for unit in units for row in unit.offer_rows()],
            "prices_da": self._price_rows(0, LABELS[::12]),
            "prices_rt": self._price_rows(1, LABELS),
        }
        for conduct in conducts:
            for name, row in self._conduct_rows(conduct):
                tables.setdefault(name, []).append(row)
        written = {name: table(rows) for name, rows in tables.items()}
        write_case(folder, {"balancing": self.balancing}, **written)
        first = twosettle.settle(folder, DAYS[0].date)
        return [first, twosettle.settle(folder, DAYS[1].date, yesterday=first)]

    def _price_rows(self, market, labels):
        return [
            {"start": label, "pnode": bus, "energy": 30, "congestion": price - 30, "loss": 0}
            for bus, both in self.prices.items()
            for label, price in zip(labels, both[market], strict=True)
        ]

    def _conduct_rows(self, conduct):
        name = conduct.unit.name
        position = {"account": name, "kind": "generation", "pnode": conduct.unit.bus, "unit": name}
        for label, mw in zip(LABELS[::12], conduct.awards, strict=True):
            if mw is not None:
                yield "awards_da", {"start": label, **position, "mw": mw}
        for i in range(0, INTERVALS, self.told):
            when, mw = {"start": LABELS[i], "unit": name}, conduct.desired[i]
            yield "dispatch", when | {"online": mw is not None, "desired_mw": round(mw or 0, 6)}
            if conduct.declared:
                yield "rt_units", when | conduct.declared.get(i, {})
        for i in range(0, INTERVALS, self.read):
            mwh = sum(mw or 0 for mw in conduct.metered[i : i + self.read]) / 12
            yield "meters", {"start": LABELS[i], **position, "mwh": round(mwh, 6)}
