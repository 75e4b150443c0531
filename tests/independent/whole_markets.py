"""Random markets that use every kind of input at once, each from a seed."""

import math
import random
from datetime import date, timedelta

from tests.independent.random_markets import random_network
from tests.support.cases import series, write_case
from twosettle.market_time import OperatingDay

DAYS = [date(2024, 7, 10), date(2024, 3, 10), date(2024, 11, 3)]


def table(rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    lines = [",".join(str(row.get(name, "")) for name in header) for row in rows]
    return "\n".join([",".join(header), *lines])


class WholeMarket:
    def __init__(self, seed, most_units=8):
        self.draw = draw = random.Random(seed)
        self.day = OperatingDay(draw.choice(DAYS), "America/New_York")
        self.buses, self.branches = random_network(seed)
        self.load_buses = self.buses[:-1]
        self.pnodes = [*self.load_buses, "HUB", "RES"]
        self.units = [self._unit(f"G{n}") for n in range(draw.randint(3, most_units))]
        self.units += [unit | {"unit": f"{unit['unit']}b"} for unit in self.units[:2]]
        self.peak_mw = sum(unit["max_mw"] for unit in self.units) * draw.uniform(0.4, 0.95)
        self.settings = {
            "meters": "dispatch",
            "losses": draw.random() < 0.5,
            "contingencies": draw.choice(["all", "none"]),
            "balancing": draw.choice(["hourly", "five_minute"]),
            "rt_pricing": draw.choice(["pricing_run", "pricing_run", "ex_post"]),
            "reference": draw.choice(["load_weighted", "B1"]),
            "fast_start_pricing": draw.random() < 0.7,
            "mip_gap": 0.005,
        }

    def write(self, folder):
        tables = self._network() | self._supply() | self._demand()
        for name, text in (self._trading() | self._operations()).items():
            if self.draw.random() < 0.6:
                tables[name] = text
        return write_case(
            folder, self.settings, **tables | self._control_room() | self._regulation()
        )

    def _regulation(self):
        draw = self.draw
        offers = [
            {"resource": unit["unit"], "mw": draw.randint(1, 40), "mileage": draw.choice([1, 3])}
            | {"capability_price": draw.choice([0, 8, 30]), "score": draw.choice([0.2, 0.7, 1, 1])}
            | self._some(0.5, performance_price=1)
            for unit in self.units[1:]
        ]
        needs = series("mw", lambda _: [max(draw.randint(-10, 25), 0)], day=self.day)
        return {"regulation_offers": table(offers), "regulation_requirements": needs}

    def _control_room(self):
        draw = self.draw
        errors = [[f"{draw.randint(-5, 5)}"] for _ in self.day.intervals()]
        return {
            "unit_orders": f"unit,start,end,order\nG0,{self._span()},off\nG1,{self._span()},on",
            "control_errors": series("ace_mw", errors.__getitem__, day=self.day, minutes=5),
            "branches": table([row | self._shifter(row) for row in self.lines]),
            "constraint_controls": "facility,start,end,control_share,penalty\n"
            f"L1,{self._span()},{draw.choice([0.5, 0.9, 1.1])},\n"
            f"L4,{self._span()},0.7,{draw.choice([5, 500, 5000])}",
            "flowgates": series(
                "facility,account,entitlement_mw,shadow_price",
                lambda hour: [f"L5,NEIGHBOUR,10,{draw.choice([0, 4, 150])}"] * (6 < hour < 15),
                day=self.day,
            ),
        }

    def _shifter(self, line):
        at_deg, room_deg = round(line["shift_deg"]), self.draw.choice([1, 15])
        return self._some(0.2, min_shift_deg=at_deg - room_deg, max_shift_deg=at_deg + room_deg)

    def with_dc_lines(self, folder):
        """Add them to a written case. They are drawn last, so that the rest stays as it was."""
        draw = self.draw
        lines = [
            {"line": f"DC{n}", "max_mw": draw.randint(5, 60)}
            | dict(zip(("from_bus", "to_bus"), draw.sample(self.load_buses, 2), strict=True))
            | self._some(0.6, loss_factor=draw.choice([0.01, 0.04]))
            | self._some(0.4, min_mw=draw.choice([-10, 0, 2]))
            | self._some(0.5, account="MERCHANT")
            for n in range(2)
        ]
        return write_case(folder, dc_lines=table(lines))

    def _some(self, chance, **cells):
        return cells if self.draw.random() < chance else {}

    def _unit(self, name):
        draw, some = self.draw, self._some
        max_mw = draw.randint(20, 200)
        min_mw = round(max_mw * draw.choice([0, 0.2, 0.5, 1]))
        start, initial_h = draw.randint(0, 3000), draw.choice([-30, -2, -1, 1, 3, 30])
        return (
            {"unit": name, "account": draw.choice(["GEN1", "GEN2"]), "min_mw": min_mw}
            | {"max_mw": max_mw, "bus": draw.choice(self.load_buses)}
            | some(0.8, no_load_cost=draw.randint(0, 400), startup_cost=start)
            | some(0.3, startup_cost=start, cold_startup_cost=2 * start, cold_after_h=6)
            | some(0.7, min_run_h=draw.choice([0.5, 1, 3, 8]), min_down_h=draw.choice([1, 2, 6]))
            | some(0.4, start_time_h=draw.choice([0.1, 0.4, 2, 14]))
            | some(0.6, ramp_mw_per_min=draw.choice([0.3, 1, 5]))
            | some(
                0.7, initial_h=initial_h, initial_mw=draw.randint(min_mw, max_mw) * (initial_h > 0)
            )
            | some(0.1, max_daily_mwh=max_mw * draw.randint(8, 16))
            | some(0.15, status=draw.choice(["self_committed", "must_run"]), max_daily_mwh="")
            | some(0.3, curve="sloped")
            | some(0.2, emergency_max_mw=max_mw + 10)
        )

    def _network(self):
        scale = self.peak_mw / self.draw.choice([60, 120, 250])
        limits = ("limit_mw", "emergency_limit_mw")
        zones = [{"bus": bus, "zone": "YZ"[n % 2]} for n, bus in enumerate(self.buses)]
        self.lines = [
            {"branch": f"L{n}"} | row | {name: round(row[name] * scale) for name in limits}
            for n, row in enumerate(self.branches)
        ]
        return {
            "buses": table([row | {"base_load_mw": 10 + n} for n, row in enumerate(zones)]),
            "aggregates": "aggregate,kind,zone,bus,weight\nRES,residual,Z,,\n"
            "HUB,fixed,Y,B0,0.25\nHUB,fixed,Y,B2,0.75",
        }

    def _supply(self):
        offers = {}
        for unit in self.units:
            price = self.draw.choice([-10, 0, 20, 20, self.draw.randint(1000, 9000) / 100, 900])
            curve = [(0.4, price), (0.8, price + self.draw.choice([0, 5])), (1, price + 12)]
            # A twin offers what its elder does.
            curve = offers.get(unit["unit"].removesuffix("b"), (0, curve))[1]
            offers[unit["unit"]] = unit.get("emergency_max_mw", unit["max_mw"]), curve
        points = [
            {"unit": name, "mw": round(share * top_mw, 1), "price": round(price, 2)}
            for name, (top_mw, curve) in offers.items()
            for share, price in curve
        ]
        return {"units": table(self.units), "offers": table(points)}

    def _load_mw(self, hour, share):
        return round(self.peak_mw * share * (0.7 + 0.3 * math.sin(hour / 4)), 3)

    def _demand(self):
        draw, miss = self.draw, self.draw.uniform(0.9, 1.15)
        shares = {"LSE1,RES": 0.5, "LSE2,B0": 0.3, "LSE2,HUB": 0.2}

        def bids(hour):
            yield from (f"{who},{self._load_mw(hour, s)},demand,," for who, s in shares.items())
            for kind in draw.sample(["demand", "inc", "dec", "utc"], draw.randint(0, 2)):
                pnode, source = draw.sample(self.pnodes, 2)
                block = f"{draw.randint(1, 30)},{kind},{draw.randint(0, 60)}"
                yield f"TRADER,{pnode},{block},{source * (kind == 'utc')}"

        def loads(interval):
            hour, noise = interval / 12, draw.uniform(0.98, 1.02)
            yield from (
                f"{who},{self._load_mw(hour, s * miss * noise)}" for who, s in shares.items()
            )

        header = "account,pnode,mw"
        # Priced demand is physical, so it needs a load of its own.
        idle = [f"TRADER,{pnode},0" for pnode in self.pnodes]
        return {
            "bids": series(f"{header},kind,price,source", bids, day=self.day),
            "rt_load": series(header, lambda i: [*loads(i), *idle], day=self.day, minutes=5),
        }

    def _trading(self):
        draw, day = self.draw, self.day
        deals = [
            f"{kind},TRADER,{kind},{','.join(draw.sample(self.pnodes, 2))},{draw.randint(1, 25)},"
            f"{draw.choice(['', draw.randint(5, 50)])},{'GEN1' * (kind == 'bilateral')},"
            f"{draw.random() < 0.7}"
            for kind in ("import", "export", "wheel", "bilateral")
        ]
        rights = [
            f"F{n},TRADER,{','.join(draw.sample(self.pnodes, 2))},{draw.randint(1, 90)},"
            f"{day},{day},{draw.choice(['obligation', 'option'])}"
            for n in range(3)
        ]
        offers = []
        for kind in ("economic", "emergency", "price_responsive"):
            pnode, price = draw.choice(self.pnodes), draw.randint(20, 300)
            terms = f"{kind},{draw.randint(0, 99)}"
            offers += [f"R{kind},{n},CSP,{pnode},{2 + n},{price + 9 * n},{terms}" for n in (0, 1)]
        offers.append("REARLY,,CSP,B0,4,1100,pre_emergency,0")
        return {
            "transactions": series(
                "transaction,account,kind,source,sink,mw,price,seller,pays_congestion",
                deals,
                day=day,
            ),
            "ftrs": "\n".join(["ftr,account,source,sink,mw,first_day,last_day,type", *rights]),
            "demand_response": series(
                "resource,block,account,pnode,mw,price,kind,shutdown_cost", offers, day=day
            ),
            "unit_owners": "unit,account,share\nG0,GEN1,0.3333\nG0,PARTNER,0.6667",
        }

    def _span(self):
        start = self.day.start_utc + timedelta(minutes=5 * self.draw.randint(0, 250))
        end = start + timedelta(minutes=5 * self.draw.randint(1, 60))
        return f"{self.day.label(start)},{self.day.label(end)}"

    def _operations(self):
        draw, day, need_mw = self.draw, self.day, round(self.peak_mw / 10)
        lost = [
            ("unit", "G1"),
            ("unit", "G2"),
            ("branch", "L0"),
            ("branch", "L2"),
            ("branch", "L3"),
        ]
        outages = [
            f"{kind},{name},{self._span()},{draw.choice(['da', 'rt'])}"
            for kind, name in draw.sample(lost, draw.randint(1, 4))
        ]
        status = draw.choice(["condensing", "unavailable", "must_run"])
        return {
            "reserve_curves": f"product,zone,mw,price\nsynchronized,RTO,{need_mw},850\n"
            f"synchronized,RTO,9,300\nprimary,RTO,{2 * need_mw},850\nprimary,Z,{need_mw},850\n"
            f"thirty_minute,RTO,{3 * need_mw},300",
            "outages": "\n".join(["kind,equipment,start,end,market", *outages]),
            "events": f"start,end,kind,zone\n{self._span()},voltage_reduction_action,"
            f"{draw.choice(['RTO', 'Z'])}",
            "interfaces": f"interface,branch,limit_mw\nI,L0,{3 * need_mw}\nI,L1,{3 * need_mw}",
            "load_forecast": series(
                "pnode,mw", lambda h: [f"RES,{self._load_mw(h, 1.1)}"], day=day
            ),
            "rt_units": series("unit,status", lambda h: [f"G2,{status}"] * (9 < h < 13), day=day),
        }
