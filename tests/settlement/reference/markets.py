"""Random markets, as rows of fractions that both the reference and the case files come from."""

import random
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace as Row

from tests.support.cases import day_inputs
from twosettle.market_time import OperatingDay

ZONES = {"B0": "EAST", "B1": "EAST", "B2": "EAST", "B3": "WEST", "B4": "WEST"}
HUB = {"B1": Fraction(1, 4), "B3": Fraction(3, 4)}
PNODES = [*ZONES, "HUB", "RESID"]
DAYS = {23: date(2024, 3, 10), 24: date(2024, 11, 6), 25: date(2024, 11, 3)}


@dataclass
class Market:
    day: OperatingDay
    settings: dict
    tables: dict = field(default_factory=dict)

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(Row(**row))

    def __getitem__(self, table):
        return self.tables.get(table, [])

    def inputs(self, folder):
        texts = {name: self._csv(rows) for name, rows in self.tables.items()}
        return day_inputs(folder, self.settings, day=self.day, **texts)

    def _csv(self, rows):
        def cell(value):
            if isinstance(value, datetime):
                return self.day.label(value)
            if isinstance(value, Fraction):
                return f"{Decimal(value.numerator) / value.denominator:f}"
            return "" if value is None else str(value)

        lines = [vars(rows[0]), *(map(cell, vars(row).values()) for row in rows)]
        return "\n".join(",".join(line) for line in lines)


class Dice(random.Random):
    def figure(self, low, high, decimals):
        scale = 10**decimals
        return Fraction(self.randint(round(low * scale), round(high * scale)), scale)


def random_market(seed, hours=24, obedient=False, **settings):
    """With `obedient`, every meter equals the unit's instruction."""
    dice = Dice(seed)
    market = Market(OperatingDay(DAYS[hours], "America/New_York"), {"scope": "market", **settings})
    for build in (_network, _prices, _loads, _trades, _ancillary):
        build(market, dice)
    for name in ("U0", "U1", "U2", "U3"):
        _unit(market, dice, name, obedient)
    for account, share in (("GEN_A", "0.35"), ("LSE_A", "0.65")):
        market.add("unit_owners", unit="U1", account=account, share=Fraction(share))
    return market


def _network(market, dice):
    for bus, zone in ZONES.items():
        market.add("buses", bus=bus, zone=zone)
    market.add("aggregates", aggregate="RESID", kind="residual", zone="EAST", bus=None, weight=None)
    for bus, weight in HUB.items():
        market.add("aggregates", aggregate="HUB", kind="fixed", zone="WEST", bus=bus, weight=weight)
    for start in market.day.shifted(-7).hours() + market.day.hours():
        for bus in ZONES:
            market.add("bus_loads", start=start, bus=bus, mw=dice.figure(10, 90, 3))
        for zone in ("EAST", "WEST"):
            market.add("loss_derates", start=start, zone=zone, factor=dice.figure(0, 0.04, 5))
        for account, pnode in (("MILL", "B2"), ("LSE_B", "HUB")):
            meter = {"account": account, "kind": "load", "pnode": pnode, "unit": None}
            market.add("meters", start=start, mwh=dice.figure(0, 30, 3), **meter)


def _prices(market, dice):
    for table, starts in (("prices_da", market.day.hours()), ("prices_rt", market.day.intervals())):
        for start in starts:
            energy = dice.figure(-5, 90, 6)
            for bus in ZONES:
                parts = {"congestion": dice.figure(-20, 20, 6), "loss": dice.figure(-2, 2, 6)}
                market.add(table, start=start, pnode=bus, energy=energy, **parts)


def _award(market, start, account, kind, pnode, mw, source=None, unit=None):
    row = {"account": account, "kind": kind, "pnode": pnode, "source": source, "unit": unit}
    market.add("awards_da", start=start, mw=mw, **row)


def _loads(market, dice):
    for account, starts in (("LSE_A", market.day.hours()), ("LSE_B", market.day.intervals())):
        for start in starts:
            mwh = dice.figure(50, 150, 3) if account == "LSE_A" else dice.figure(4, 12, 3)
            meter = {"account": account, "kind": "load", "pnode": "RESID", "unit": None}
            market.add("meters", start=start, mwh=mwh, **meter)
    for start in market.day.hours():
        for account, pnode in (("LSE_A", "RESID"), ("LSE_B", "RESID"), ("MILL", "B2")):
            if dice.random() < 0.8:
                _award(market, start, account, "demand", pnode, dice.figure(0, 120, 1))


def _trades(market, dice):
    for start in market.day.hours():
        for kind in ("inc", "dec", "utc"):
            sink, source = dice.sample(PNODES, 2)
            source = source if kind == "utc" else None
            _award(market, start, "TRADER", kind, sink, dice.figure(0, 40, 1), source)
    for kind in ("import", "export", "wheel", "bilateral"):
        source, sink = dice.sample(PNODES, 2)
        deal = {"transaction": kind, "account": dice.choice(["TRADER", "LSE_A"]), "kind": kind}
        deal |= {"source": source, "sink": sink, "seller": "GEN_A" if kind == "bilateral" else None}
        for start in market.day.hours():
            for stage in (stage for stage in ("da", "rt") if dice.random() < 0.5):
                market.add(
                    "transactions", start=start, market=stage, mw=dice.figure(0, 50, 1), **deal
                )
    for index in range(8):
        source, sink = dice.sample(PNODES, 2)
        market.add(
            "ftrs",
            ftr=f"F{index}",
            account=f"HOLDER_{index % 3}",
            source=source,
            sink=sink,
            mw=dice.figure(0, 90, 1),
            first_day=market.day.shifted(dice.choice([-3, 0, 0, 1])).date,
            last_day=market.day.shifted(1).date,
            type=dice.choice(["obligation", "option"]),
            period=dice.choice(["24h", "24h", "on_peak", "off_peak"]),
        )


def _ancillary(market, dice):
    awards = (
        ("U0", "synchronized", "RTO"),
        ("U1", "secondary", "RTO"),
        ("U2", "synchronized", "WEST"),
    )
    for stage, starts in (("da", market.day.hours()), ("rt", market.day.intervals())):
        for start in starts:
            for unit, product, zone in awards:
                row = {"start": start, "market": stage, "product": product, "zone": zone}
                market.add("prices_reserve", price=dice.figure(0, 9, 2), **row)
                market.add(
                    "awards_reserve", resource=unit, account="GEN_A", mw=dice.figure(0, 9, 1), **row
                )
    site = {"resource": "CURTAIL", "account": "MILL", "pnode": "B2"}
    for start in market.day.hours():
        offer = {"mw": 20, "price": dice.figure(20, 80, 2), "shutdown_cost": 300}
        market.add("demand_response", start=start, **site, **offer)
        for stage in (stage for stage in ("da", "rt") if dice.random() < 0.4):
            market.add("reductions", start=start, market=stage, mw=dice.figure(1, 20, 1), **site)


def _unit(market, dice, name, obedient):
    account, bus = ("GEN_B" if name == "U3" else "GEN_A"), dice.choice(list(ZONES))
    market.add(
        "units",
        unit=name,
        account=account,
        bus=bus,
        min_mw=30,
        max_mw=150,
        no_load_cost=dice.figure(0, 900, 2),
        startup_cost=dice.figure(0, 4000, 2),
        min_run_h=dice.randint(0, 4),
        ramp_mw_per_min=dice.choice([None, 1, 3]),
        initial_h=dice.choice([-5, 2]),
        curve=dice.choice(["step", "sloped"]),
        status=dice.choice(["economic"] * 4 + ["self_committed"]) if name == "U3" else "economic",
    )
    prices = sorted(dice.figure(15, 80, 2) for _ in range(3))
    for mw, price in zip((30, 77, 140), prices, strict=True):
        market.add("offers", unit=name, mw=mw, price=price)
    online, steps = dice.random() < 0.5, dice.choice([1, 12])
    for index, hour in enumerate(market.day.hours()):
        online ^= dice.random() < 0.25
        reliability, outputs = online and name == "U2", []
        for start in market.day.intervals()[12 * index :][:steps]:
            desired = dice.figure(30, 140, 1) * online
            outputs.append(desired if obedient else desired * dice.figure(0.8, 1.2, 2))
            row = {"online": online, "desired_mw": desired, "actual_mw": outputs[-1]}
            market.add("dispatch", start=start, unit=name, reliability=reliability, **row)
        error = 1 if obedient else dice.choice([1, 1, dice.figure(0.6, 1.4, 2)])
        mwh = round(sum(outputs) / steps * error, 3)
        market.add(
            "meters", start=hour, mwh=mwh, account=account, kind="generation", pnode=bus, unit=name
        )
        if online and name != "U2" and dice.random() < 0.6:
            _award(market, hour, account, "generation", bus, dice.figure(30, 140, 1), unit=name)
