"""Small random markets with slow and quick units, whose real time meets a surprise."""

import random

from tests.independent.markets import day_ahead_market
from tests.independent.whole_markets import table
from tests.support.cases import DAY, day_inputs, series

INTERVALS = 30


class RandomDay:
    """A ring of three buses, with load at B and C. Until `surprise` it is as day-ahead had it."""

    def __init__(self, seed, folder, *, plain):
        """A `plain` day has no ramps, losses or reserve, so that harm has one cause."""
        self.draw, self._folder, self._plain = random.Random(seed), folder, plain
        draw = self.draw
        self.surprise = draw.randint(2, 14)
        self.units = [self._unit(f"G{number}") for number in range(6)]
        self.units.append({"unit": "WIND", "account": "W", "bus": "A", "min_mw": 0, "max_mw": 80})
        self._load_mw = [draw.randint(50, 90) for _ in range(24)]
        self._prices = [draw.randint(15, 90) for _ in range(6)] + [0]
        self._limit_mw = draw.randint(55, 90)
        self.upstream = day_ahead_market(self.inputs(0))

    def _unit(self, name):
        draw = self.draw
        max_mw = draw.randint(40, 90)
        return {
            "unit": name,
            "account": name,
            "bus": draw.choice("ABC"),
            "min_mw": round(max_mw * draw.choice([0.1, 0.3])),
            "max_mw": max_mw,
            "no_load_cost": draw.randint(20, 300),
            "startup_cost": draw.randint(0, 900),
            "start_time_h": draw.choice([0, 0.25, 0.5, 1]),
            "min_run_h": draw.choice([0.5, 2, 4]),
            "min_down_h": draw.choice([0.25, 1]),
            "initial_h": draw.choice([-9, 9]),
            "ramp_mw_per_min": "" if self._plain else draw.choice([0.5, 2, ""]),
        }

    def inputs(self, future):
        """`future` seeds what really happens from the surprise on."""
        draw, begins = random.Random(future), DAY.label(DAY.intervals()[self.surprise])
        extra_mw, wind_mw = [draw.randint(0, 45) for _ in "BC"], draw.randint(0, 60)

        def loads(index, surprised):
            mw = self._load_mw[index]
            return [
                f"LSE,{bus},{mw + surprised * own}" for bus, own in zip("BC", extra_mw, strict=True)
            ]

        def wind(index):
            return [f"WIND,{wind_mw if index >= self.surprise else 80}"]

        tables = {
            "buses": "bus,zone\nA,Z\nB,Z\nC,Z",
            "branches": "branch,from_bus,to_bus,x_pu,r_pu,limit_mw\n"
            + "\n".join(f"{a}{b},{a},{b},0.1,0.01,{self._limit_mw}" for a, b in ("AB", "BC", "AC")),
            "units": table(self.units),
            "offers": table(
                [
                    {"unit": unit["unit"], "mw": unit["max_mw"], "price": price}
                    for unit, price in zip(self.units, self._prices, strict=True)
                ]
            ),
            "bids": series("account,pnode,mw,kind", lambda h: [f"{r},demand" for r in loads(h, 0)]),
            "rt_load": series(
                "account,pnode,mw", lambda i: loads(i // 12, i >= self.surprise), minutes=5
            ),
            "rt_units": series("unit,max_mw", wind, minutes=5),
            "outages": f"kind,equipment,start,market\nunit,G{draw.randrange(6)},{begins},rt",
        }
        if not self._plain:
            ends = DAY.label(DAY.intervals()[self.surprise + 6])
            order = f"G{draw.randrange(6)},{begins},{ends},{draw.choice(['on', 'off'])}"
            tables["unit_orders"] = f"unit,start,end,order\n{order}"
            tables["control_errors"] = f"start,ace_mw\n{ends},{draw.randint(-9, 9)}"
            tables["reserve_curves"] = "product,zone,mw,price\nsynchronized,RTO,25,850"
        settings = {"losses": not self._plain, "contingencies": "none", "mip_gap": 0.01}
        return day_inputs(self._folder / str(future), settings, **tables)
