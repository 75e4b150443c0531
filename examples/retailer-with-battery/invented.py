"""An invented February: PJM's feeds, a retailer's own files, and the statement that PJM sends it.

The statement is worked out here in plain fractions, without twosettle.
"""

import random
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from data_miner import directory_row, price_row, times

FIRST_DAY = date(2026, 2, 1)
ZONE = directory_row(51297, "PECO", "ZONE")
HUB = directory_row(51288, "WESTERN HUB", "HUB")
BATTERY = directory_row(9000001, "MILL CREEK 34 KV BATT", "GEN", "PECO")
OBLIGATION_MW = {"capacity": 118, "transmission": 104}
RATES = {
    1100: ("transmission_obligation", "31250"),
    1108: ("transmission_obligation", "4100"),
    1301: ("load", "0.27"),
    1303: ("load", "0.047"),
    1314: ("load", "0.009"),
    1315: ("load", "0.11"),
    1320: ("load", "0.06"),
    1330: ("transmission_obligation", "2900"),
    1370: ("day_ahead_demand", "0.08"),
    1610: ("capacity_obligation", "270.35"),
    2220: ("load", "-0.41"),
}
RAISED_LINE, RAISED_RATE = 1315, "0.35"  # on the last day, which the retailer has missed
FTR_MW, REGULATION_MW, SCORE, MILEAGE_RATIO = 40, 5, Fraction("0.94"), Fraction("2.6")


def _cents(amount: Fraction) -> Decimal:
    whole = int(abs(amount) * 100 + Fraction(1, 2))
    return Decimal(whole if amount > 0 else -whole).scaleb(-2)


class Month:
    def __init__(self, days: int = 28) -> None:
        self.last_day = FIRST_DAY + timedelta(days=days - 1)
        self.feeds: dict[str, list[dict]] = {"pnode": [ZONE, HUB, BATTERY]}
        self.tables = {
            "awards_da": ["start,account,kind,pnode,mw"],
            "meters": ["start,account,kind,pnode,mwh"],
            "awards_regulation": ["start,resource,account,mw,score,mileage_ratio"],
        }
        self.bill: Counter[int] = Counter()
        self._random = random.Random(1)
        for number in range(24 * days):
            start_utc = datetime(2026, 2, 1, 5) + timedelta(hours=number)
            hour: Counter[int] = Counter()
            for line, amount in self._hour(start_utc, number % 24, number // 24 == days - 1):
                hour[line] += amount
            self.bill.update({line: _cents(amount) for line, amount in hour.items()})

    def _figure(self, low: float, high: float) -> Fraction:
        return Fraction(self._random.randint(round(low * 100), round(high * 100)), 100)

    def _prices(self, feed: str, start_utc: datetime, energy: Fraction) -> dict[int, tuple]:
        market, found = feed[:2], {}
        for node, congestion in ((ZONE, 4), (HUB, 1), (BATTERY, 5)):
            parts = energy, self._figure(-1, congestion), self._figure(0, 1)
            self.feeds.setdefault(feed, []).append(price_row(market, start_utc, node, *parts))
            found[node["pnode_id"]] = parts
        return found

    def _row(self, table: str, start_utc: datetime, *cells: object) -> None:
        texts = (float(cell) if isinstance(cell, Fraction) else cell for cell in cells)
        self.tables[table].append(",".join(map(str, (f"{start_utc:%Y-%m-%dT%H:%M}Z", *texts))))

    def _hour(
        self, start_utc: datetime, clock_hour: int, is_last_day: bool
    ) -> Iterator[tuple[int, Fraction]]:
        zone, hub, battery = (node["pnode_id"] for node in (ZONE, HUB, BATTERY))
        is_peak = 16 <= clock_hour < 21
        award_mw = 70 + 20 * is_peak + self._figure(0, 5)
        load_mwh, level = award_mw + self._figure(-6, 6), 35 + 25 * is_peak
        self._row("awards_da", start_utc, "ACME", "demand", zone, award_mw)
        self._row("meters", start_utc, "ACME", "load", zone, load_mwh)
        day_ahead = self._prices("da_hrl_lmps", start_utc, level + self._figure(0, 8))
        yield from zip((1200, 1210, 1220), (award_mw * p for p in day_ahead[zone]), strict=True)
        yield 2211, -FTR_MW * (day_ahead[zone][1] - day_ahead[hub][1])

        self._row(
            "awards_regulation",
            start_utc,
            "Mill Creek",
            "ACME",
            REGULATION_MW,
            SCORE,
            MILEAGE_RATIO,
        )
        for minutes in range(0, 60, 5):
            start = start_utc + timedelta(minutes=minutes)
            prices = self._prices("rt_fivemin_hrl_lmps", start, level + self._figure(-10, 20))
            battery_mwh = self._figure(-0.1, 0.1) + Fraction(is_peak * 3 - (clock_hour < 6) * 3, 10)
            self._row("meters", start, "ACME", "generation", battery, battery_mwh)
            for at, line in enumerate((1205, 1215, 1225)):
                yield line, (load_mwh - award_mw) / 12 * prices[zone][at]
                yield line, -battery_mwh * prices[battery][at]
            capability, performance = self._figure(15, 45), self._figure(0, 3)
            result = {"locale": "PJM_RTO", "service": "REG", "mcp": float(capability + performance)}
            result |= {"reg_ccp": float(capability), "reg_pcp": float(performance)}
            self.feeds.setdefault("reserve_market_results", []).append(times(start) | result)
            yield 2340, -REGULATION_MW * SCORE * (capability + MILEAGE_RATIO * performance) / 12
        yield 1340, load_mwh * self._regulation_totals(start_utc)

        daily = {f"{kind}_obligation": mw * (clock_hour == 0) for kind, mw in OBLIGATION_MW.items()}
        bases = {"load": load_mwh, "day_ahead_demand": award_mw, **daily}
        for line, (basis, rate) in RATES.items():
            rate = RAISED_RATE if is_last_day and line == RAISED_LINE else rate
            days = 365 if basis == "transmission_obligation" else 1
            yield line, bases[basis] * Fraction(rate) / days

    def _regulation_totals(self, start_utc: datetime) -> Fraction:
        """Returns what each MWh of load pays."""
        totals = {
            "rt_load_mwh": self._figure(85_000, 110_000),
            "rmccp_cr": self._figure(18_000, 26_000),
            "rmpcp_cr": self._figure(800, 1500),
            "loc_credit": self._figure(0, 400),
            "assigned_reg": 480,
            "self_sched_reg": 270,
            "reg_purchases": 660,
        }
        row = {f"total_pjm_{name}": float(figure) for name, figure in totals.items()}
        row |= times(start_utc) | {"rmccp": 30, "rmpcp": 1.5}
        self.feeds.setdefault("reg_zone_prelim_bill", []).append(row)
        credits = totals["rmccp_cr"] + totals["rmpcp_cr"] + totals["loc_credit"] * 750 / 660
        return credits / totals["rt_load_mwh"]

    def write_case(self, case: Path) -> None:
        """What the retailer brings. It holds no price."""
        term = "2025-06-01,2026-05-31"
        tables = self.tables | {
            "ftrs": [
                "ftr,account,source,sink,mw,first_day,last_day",
                f"1,ACME,WESTERN HUB,PECO,{FTR_MW},{term}",
            ],
            "obligations": [
                "account,kind,mw,first_day,last_day",
                *(f"ACME,{kind},{mw},{term}" for kind, mw in OBLIGATION_MW.items()),
            ],
        }
        case.mkdir(parents=True)
        (case / "market.toml").write_text(
            'rulebook = "pjm"\ninvented = "Every figure is invented, PJM\'s too."\n'
        )
        for name, lines in tables.items():
            (case / f"{name}.csv").write_text("\n".join(lines) + "\n")
        self.write_rates(case, raised=False)

    def write_rates(self, case: Path, raised: bool) -> None:
        lines = ["line_item,basis,rate,first_day,last_day"]
        for line, (basis, rate) in RATES.items():
            ends = self.last_day - timedelta(days=1) if raised and line == RAISED_LINE else ""
            lines.append(f"{line},{basis},{rate},2026-01-01,{ends}")
            lines += [f"{line},{basis},{RAISED_RATE},{self.last_day},"] if ends else []
        (case / "rates.csv").write_text("\n".join(lines) + "\n")

    def write_statement(self, path: Path) -> None:
        """In PJM's layout, with two lines for which the case has no input."""
        bill = {**self.bill, 1375: Decimal("1412.60"), 1500: Decimal("31200.00")}
        lines = ["CUSTOMER ACCOUNT:,ACME", f"BILLING PERIOD:,{FIRST_DAY} to {self.last_day}"]
        for block, sign, lead in (("Charges", 1, 1), ("Credits", -1, 2)):
            own = {line: sign * bill[line] for line in sorted(bill) if line // 1000 == lead}
            lines += [f"{block.upper()},ADJ,NAME,SOURCE BILLING PERIOD START,AMOUNT"]
            lines += [f"{line},,,,{amount}" for line, amount in own.items()]
            lines += [f",,Total {block},,{sum(own.values())}"]
        path.write_text("\n".join(lines) + "\n")
