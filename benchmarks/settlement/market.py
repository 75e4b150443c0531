"""A seeded market of any size that uses every costly step of settlement. Its prices are random."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from twosettle.market_time import OperatingDay

DAY = OperatingDay(date(2024, 7, 10), "America/New_York")
ZONES = 28
HOURS = [DAY.label(start) for start in DAY.hours()]
INTERVALS = [DAY.label(start) for start in DAY.intervals()]
WEEK_BEFORE = [DAY.label(start) for start in DAY.shifted(-7).hours()]


@dataclass(frozen=True)
class Size:
    buses: int
    accounts: int
    units: int
    ftrs: int


def write_market(folder: Path, size: Size, seed: int = 1) -> float:
    """Returns the day's net day-ahead energy charge, to check the bill against."""
    market = _Market(size, np.random.default_rng(seed))
    tables = market.network() | market.prices() | market.fleet() | market.rights()
    tables |= market.positions(tables["units"], tables["dispatch"])
    folder.mkdir(parents=True)
    (folder / "market.toml").write_text('scope = "market"\n', encoding="utf-8")
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv", float_scientific=False)
    signs = {"generation": -1, "inc": -1, "demand": 1, "dec": 1, "utc": 0}
    energy = tables["prices_da"].group_by("start").agg(pl.col("energy").first())
    charge = pl.col("mw") * pl.col("energy") * pl.col("kind").replace_strict(signs)
    return tables["awards_da"].join(energy, on="start").select(charge.sum()).item()


def _over(starts: list[str], series: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame({"start": starts}).join(series, how="cross", maintain_order="left_right")


class _Market:
    def __init__(self, size: Size, random: np.random.Generator) -> None:
        self.size, self.random = size, random
        self.buses = pl.Series([str(1_000_000 + index) for index in range(size.buses)])
        self.accounts = pl.Series([f"MEMBER_{index}" for index in range(size.accounts)])
        self.zones = pl.Series([f"ZONE_{index}" for index in range(ZONES)])

    def _some(self, names: pl.Series, count: int) -> pl.Series:
        return names.gather(self.random.integers(len(names), size=count))

    def _drawn(self, frame: pl.DataFrame, **ranges: tuple[float, float, int]) -> pl.DataFrame:
        return frame.with_columns(
            pl.Series(name, self.random.uniform(low, high, len(frame)).round(decimals))
            for name, (low, high, decimals) in ranges.items()
        )

    def network(self) -> dict[str, pl.DataFrame]:
        zones = self.zones.gather(np.arange(self.size.buses) % ZONES)
        buses = pl.DataFrame({"bus": self.buses, "zone": zones})
        residual = pl.DataFrame({"aggregate": self.zones + "_RESID_AGG", "zone": self.zones})
        hub = buses.head(20).with_columns(
            aggregate=pl.lit("HUB"), weight=0.05, zone=pl.lit(zones[0])
        )
        kinds = [
            residual.with_columns(kind=pl.lit("residual")),
            hub.with_columns(kind=pl.lit("fixed")),
        ]
        both_days = WEEK_BEFORE + HOURS
        return {
            "buses": buses,
            "aggregates": pl.concat(kinds, how="diagonal"),
            "bus_loads": self._drawn(_over(both_days, buses.select("bus")), mw=(5, 15, 3)),
            "loss_derates": self._drawn(
                _over(both_days, residual.select("zone")), factor=(0.01, 0.03, 6)
            ),
        }

    def prices(self) -> dict[str, pl.DataFrame]:
        tables = {}
        for name, starts in (("prices_da", HOURS), ("prices_rt", INTERVALS)):
            energy = self.random.uniform(20, 60, len(starts)).round(2).repeat(self.size.buses)
            rows = _over(starts, self.buses.to_frame("pnode")).with_columns(energy=energy)
            tables[name] = self._drawn(rows, congestion=(-15, 15, 6), loss=(-2, 2, 6))
        return tables

    def fleet(self) -> dict[str, pl.DataFrame]:
        count = self.size.units
        units = pl.DataFrame(
            {
                "unit": [f"UNIT_{index}" for index in range(count)],
                "account": self._some(self.accounts, count),
                "bus": self._some(self.buses, count),
                "curve": self._some(pl.Series(["step", "sloped"]), count),
            }
        ).with_columns(min_mw=40, max_mw=200, min_run_h=4, ramp_mw_per_min=5, initial_h=-8)
        units = self._drawn(units, no_load_cost=(0, 800, 2), startup_cost=(0, 9000, 2))
        offers = (
            self._drawn(units.select("unit"), price=(10, 45, 2))
            .join(pl.DataFrame({"mw": [40, 80, 120, 160, 200]}), how="cross")
            .with_columns(price=(pl.col("price") + pl.col("mw") / 10).round(2))
        )
        # Two units in three run all day. The others stay off.
        running = units.select("unit", online=pl.int_range(count) % 3 > 0)
        dispatch = self._drawn(_over(INTERVALS, running), desired_mw=(100, 125, 3))
        dispatch = dispatch.with_columns(pl.col("desired_mw") * pl.col("online"))
        return {"units": units, "offers": offers, "dispatch": dispatch}

    def rights(self) -> dict[str, pl.DataFrame]:
        count = self.size.ftrs
        ftrs = pl.DataFrame(
            {
                "ftr": [f"FTR_{index}" for index in range(count)],
                "account": self._some(self.accounts, count),
                "source": self._some(self.buses, count),
                "sink": self._some(self.buses, count),
                "type": self._some(pl.Series(["obligation"] * 4 + ["option"]), count),
                "period": self._some(pl.Series(["24h", "on_peak", "off_peak"]), count),
            }
        ).with_columns(first_day=DAY.date, last_day=DAY.date)
        return {"ftrs": self._drawn(ftrs, mw=(0.1, 20, 1))}

    def positions(self, units: pl.DataFrame, dispatch: pl.DataFrame) -> dict[str, pl.DataFrame]:
        """Each account serves load in two zones, and holds an INC, a DEC and a spread bid."""
        count = self.size.accounts
        accounts = self.accounts.to_frame("account")
        loads = pl.concat(
            accounts.with_columns(
                pnode=self.zones.gather((np.arange(count) + shift) % ZONES) + "_RESID_AGG"
            )
            for shift in (0, 9)
        )
        virtual = pl.concat(
            [
                accounts.with_columns(kind=pl.lit("inc"), pnode=self._some(self.buses, count)),
                accounts.with_columns(kind=pl.lit("dec"), pnode=self._some(self.buses, count)),
                accounts.with_columns(
                    kind=pl.lit("utc"), pnode=pl.lit("HUB"), source=self._some(self.buses, count)
                ),
            ],
            how="diagonal",
        )
        running = units.join(dispatch.filter("online"), on="unit", how="semi")
        generation = running.select("account", "unit", pnode="bus", kind=pl.lit("generation"))
        mean_mw = len(generation) * 112 / len(loads)
        load_range = (0.8 * mean_mw, 1.2 * mean_mw, 3)
        awards = [
            self._drawn(_over(HOURS, generation), mw=(100, 125, 1)),
            self._drawn(_over(HOURS, loads.with_columns(kind=pl.lit("demand"))), mw=load_range),
            self._drawn(_over(HOURS, virtual), mw=(1, 20, 1)),
        ]
        meters = [
            self._drawn(_over(HOURS, generation), mwh=(100, 125, 3)),
            self._drawn(_over(HOURS, loads.with_columns(kind=pl.lit("load"))), mwh=load_range),
        ]
        # Hour by hour, so that DuckDB's reader sees early on that pnodes are text.
        return {
            "awards_da": pl.concat(awards, how="diagonal").sort("start", maintain_order=True),
            "meters": pl.concat(meters, how="diagonal").sort("start", maintain_order=True),
        }
