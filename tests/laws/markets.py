"""Small random markets in which things happen, for two days in a row."""

import math
import random
from dataclasses import replace

import polars as pl

import twosettle
from tests.laws.arithmetic import DAYS, HOURS, INTERVALS, LABELS, Unit, table
from tests.support.cases import write_case

# A triangle, and a generator's own line to it.
LINES = ("AB", "BC", "CA", "DA")
ZONES = {"A": "WEST", "B": "WEST", "C": "EAST", "D": "WEST"}
LOAD_SHARES = {"B": 0.6, "C": 0.4}


class Market:
    """Its tables are lists of rows, which a test may change before it runs them."""

    def __init__(self, seed, *, ramps=True):
        self.draw = draw = random.Random(seed)
        self.units = [self._unit(f"G{n}", ramps) for n in range(draw.randint(3, 5))]
        self.peak_mw = sum(unit.max_mw for unit in self.units) * draw.uniform(0.6, 0.9)
        wind = ((round(self.peak_mw * draw.choice([0.1, 0.4])), -15.25),)
        self.units += [
            Unit("WIND", draw.choice("AD"), 0, wind[0][0], wind),
            *(Unit(f"DEAR{bus}", bus, 0, 900, ((900, draw.randint(150, 400)),)) for bus in "BC"),
        ]
        self.settings = {
            "meters": "dispatch",
            "losses": draw.random() < 0.5,
            "contingencies": "none",
            "balancing": draw.choice(["hourly", "five_minute"]),
            "fast_start_pricing": draw.random() < 0.6,
            "mip_gap": 0,
        }
        # Two peaks a day, so that units run more than once.
        phase = draw.uniform(0, 6)
        self.load_mw = [
            round(self.peak_mw * (0.65 + 0.35 * math.sin(hour / 1.9 + phase)), 1)
            for hour in range(HOURS)
        ]
        self.tables = {
            "buses": [{"bus": bus, "zone": zone, "region": zone} for bus, zone in ZONES.items()],
            "branches": [self._line(name) for name in LINES],
            "units": [unit.row() for unit in self.units],
            "offers": [row for unit in self.units for row in unit.offer_rows()],
            "bids": [row | {"kind": "demand"} for row in self.loads(LABELS[::12], self.load_mw)],
            "rt_load": self.loads(LABELS, [mw for mw in self.load_mw for _ in range(12)]),
        }

    def _unit(self, name, ramps):
        draw = self.draw
        max_mw, price = draw.randint(10, 40) * 4, draw.randint(1500, 7000) / 100
        is_fast = draw.random() < 0.4
        return Unit(
            name,
            draw.choice("ABCD"),
            max_mw * draw.choice([0.25, 0.5, 1 if is_fast else 0.25]),
            max_mw,
            ((max_mw * 0.75, price), (max_mw, round(price + draw.uniform(1, 15), 2))),
            no_load_cost=draw.randint(0, 300),
            startup_cost=draw.randint(100, 3000),
            min_run_h=1 if is_fast else draw.choice([2, 4]),
            start_time_h=0.25 if is_fast else draw.choice([1.5, 3]),
            ramp_mw_per_min=draw.choice([1, 4, None]) if ramps else None,
            initial_h=draw.choice([-48, 48]),
            min_down_h=draw.choice([0, 1] if is_fast else [1, 3]),
        )

    def _line(self, name):
        draw, (from_bus, to_bus) = self.draw, name
        limit_mw = round(self.peak_mw * draw.uniform(0.25, 0.6)) if name != "DA" else None
        impedance = {"x_pu": draw.randint(50, 200) / 1000, "r_pu": draw.randint(2, 15) / 1000}
        ends = {"from_bus": from_bus, "to_bus": to_bus}
        return {"branch": name, **ends, **impedance, "limit_mw": limit_mw}

    def loads(self, labels, system_mw):
        return [
            {"start": label, "account": f"LOAD{bus}", "pnode": bus, "mw": round(mw * share, 3)}
            for label, mw in zip(labels, system_mw, strict=True)
            for bus, share in LOAD_SHARES.items()
        ]

    def add(self, name, *rows):
        self.tables.setdefault(name, []).extend(rows)

    def spell(self):
        first = self.draw.randint(1, INTERVALS - 62)
        return range(first, first + self.draw.randint(1, 60))

    def span(self):
        spell = self.spell()
        return {"start": LABELS[spell.start], "end": LABELS[spell.stop]}

    def with_reserves(self):
        need_mw = round(self.peak_mw * self.draw.uniform(0.05, 0.2))
        for times, product in enumerate(("synchronized", "primary", "thirty_minute"), 1):
            step = {"mw": times * need_mw, "price": 850}
            self.add("reserve_curves", {"product": product, "zone": "RTO", **step})
        return self

    def with_surprises(self):
        """Load misses its bids, lines trip, and the operator acts. No unit is at fault."""
        draw, miss, system_mw = self.draw, 1, []
        for i in range(INTERVALS):
            miss = min(max(miss + draw.gauss(0, 0.015), 0.75), 1.25)
            system_mw.append(self.load_mw[i // 12] * miss)
        self.tables["rt_load"] = self.loads(LABELS, system_mw)
        line = draw.choice(LINES)
        # A unit that is cut off is on outage, and bears its own buy-back.
        self.at_fault = {unit.name for unit in self.units if unit.bus == "D" and line == "DA"}
        self.add("outages", {"kind": "branch", "equipment": line, **self.span(), "market": "rt"})
        action = {"kind": "voltage_reduction_action", "zone": draw.choice(["RTO", "EAST"])}
        self.add("events", self.span() | action)
        return self

    def with_control_room(self):
        """A phase shifter, orders, a tight limit, a flowgate, control error and load response."""
        draw = self.draw
        shifter, tightened, shared = draw.sample(self.tables["branches"][:3], 3)
        shifter |= {"min_shift_deg": -draw.randint(0, 3), "max_shift_deg": draw.randint(0, 3)}
        control = {"facility": tightened["branch"], "control_share": 0.8}
        self.add("constraint_controls", control | self.span())
        gate = {"facility": shared["branch"], "account": "NEIGHBOUR", "entitlement_mw": 10}
        gate["shadow_price"] = draw.randint(3, 90)
        self.add("flowgates", *({"start": LABELS[i], **gate} for i in self.spell()))
        for unit, order in zip(draw.sample(self.units[:-3], 2), ("on", "off"), strict=True):
            self.add("unit_orders", {"unit": unit.name, "order": order} | self.span())
        errors = ({"start": LABELS[i], "ace_mw": draw.randint(-5, 5)} for i in self.spell())
        self.add("control_errors", *errors)
        for name, kind in (("MILL", "economic"), ("SMELTER", "pre_emergency")):
            site = {"resource": name, "account": name, "pnode": draw.choice("BC"), "kind": kind}
            for block in (1, 2):
                offer = {"block": block, "mw": 4, "price": block * draw.randint(3000, 6000) / 100}
                self.add("demand_response", *({"start": t, **site, **offer} for t in LABELS[::12]))
        return self

    def with_mishaps(self):
        """One unit trips and another is derated."""
        tripped, derated = self.draw.sample(self.units[:-3], 2)
        outage = {"kind": "unit", "equipment": tripped.name, **self.span(), "market": "rt"}
        self.add("outages", outage)
        spell = self.spell()
        for i, label in enumerate(LABELS):
            max_mw = derated.min_mw if i in spell else None
            self.add("rt_units", {"start": label, "unit": derated.name, "max_mw": max_mw})
        self.at_fault |= {tripped.name, derated.name}

    def disguised(self):
        """The same market under names that sort the other way, and with its rows shuffled.

        Returns each account's new name.
        """
        old = sorted({*"ABCD", *LINES, *(unit.name for unit in self.units), "LOADB", "LOADC"})
        new = {name: f"N{99 - n}" for n, name in enumerate(old)}
        for rows in self.tables.values():
            rows[:] = [{key: new.get(cell, cell) for key, cell in row.items()} for row in rows]
            self.draw.shuffle(rows)
        self.units = [replace(unit, name=new[unit.name]) for unit in self.units]
        return new

    def write(self, folder):
        written = {name: table(rows) for name, rows in self.tables.items()}
        return write_case(folder, self.settings, **written)

    def run(self, folder, days=2):
        """Each day's results, every check having passed."""
        case, results, self.dispatched = self.write(folder), [], []
        for day in DAYS[:days]:
            before = {"yesterday": results[-1] if results else None}
            cleared = twosettle.clear(case, day.date, **before)
            self.dispatched.append(twosettle.price(case, day.date, cleared, **before))
            results.append(twosettle.settle(case, day.date, self.dispatched[-1], **before))
        return results


def instructions(days, unit):
    """A unit's five-minute desired MW, less its part of a surplus. None while it is offline."""
    path, mw, place = [], pl.col("mw").cast(float), ["start_utc", "bus"]
    for day in days:
        surplus = day["shortfalls"].filter(market="rt", kind="surplus").select(*place, cut=mw)
        told = day["schedules"].filter(market="rt").join(surplus, place, "left")
        kept = 1 - (pl.col("cut") / mw.sum().over(place)).fill_null(0).clip(0, 1)
        told = told.with_columns(mw=pl.when("online").then(mw * kept))
        path += told.filter(unit=unit).sort("start_utc")["mw"].to_list()
    return path
