"""A day-ahead market of pglib-uc units and load on a PGLib network."""

import heapq
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks.cases.security import EMERGENCY_RATIO, contingencies
from twosettle.importers.case_writer import Case, write_case
from twosettle.importers.matpower import matpower_case
from twosettle.importers.pglib_uc import pglib_uc_case
from twosettle.market_time import OperatingDay

DAY = date(2015, 7, 1)
GAP = 0.005
_WIND_FARMS = 20
_HEADROOM = 1.1


def write(network: Path, fleet: Path, to: Path, contingency_count: int, bid_count: int) -> None:
    grid, market = matpower_case(network, DAY).tables, pglib_uc_case(fleet, DAY).tables
    hours = OperatingDay(DAY, "UTC").hours()
    today = pl.col("start_utc") <= hours[-1]
    buses = grid["buses"].select("bus", "zone", pl.col("base_load_mw").clip(0))
    shares = buses.filter(pl.col("base_load_mw") > 0).select(
        pnode="bus", share=pl.col("base_load_mw") / pl.col("base_load_mw").sum()
    )
    demand = market["bids"].filter(today).drop("pnode").join(shares, how="cross")
    demand = demand.with_columns((pl.col("mw") * pl.col("share")).round(3)).drop("share")
    tables = _split_renewables({**market, "unit_hours": market["unit_hours"].filter(today)})
    units = _place(tables["units"], grid["units"].filter(status="self_committed"))
    lost = contingencies(grid["branches"], contingency_count)
    peak_mw = market["bids"].filter(today)["mw"].to_numpy().max()
    tables |= {
        "buses": buses,
        "branches": _rerate(grid["branches"], buses, units, lost, peak_mw),
        "contingencies": lost,
        "units": units,
        "bids": pl.concat([demand, _virtuals(hours, units, shares, bid_count)], how="diagonal"),
        "reserve_curves": market["reserve_curves"].filter(today).with_columns(price=850),
    }
    settings: dict[str, str | float] = {
        "timezone": "UTC",
        "contingencies": "listed",
        "mip_gap": GAP,
        "invented": "Unit sites, ratings, contingencies and virtual bids are invented.",
    }
    write_case(to, Case(tables, settings))


def _split_renewables(market: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """An instance may hold all of its wind as one plant, which no single bus could take."""
    plants = market["unit_hours"]["unit"].unique().to_list()
    parts = max(1, _WIND_FARMS // len(plants))
    tables = {}
    for name in ("units", "offers", "unit_hours"):
        renewable = pl.col("unit").is_in(plants)
        sizes = pl.col("mw") if name == "offers" else pl.col("min_mw", "max_mw")
        farms = [
            market[name].filter(renewable).with_columns(pl.col("unit") + f"_{n}", sizes / parts)
            for n in range(parts)
        ]
        tables[name] = pl.concat([market[name].filter(~renewable), *farms])
    return tables


def _place(units: pl.DataFrame, generators: pl.DataFrame) -> pl.DataFrame:
    """Largest unit first, each at the bus that most lacks its share of the network's capacity."""
    scale = units["max_mw"].to_numpy().sum() / generators["max_mw"].to_numpy().sum()
    sites = generators.group_by("bus").agg(pl.col("max_mw").sum())
    lacking = sorted((-mw * scale, bus) for bus, mw in sites.iter_rows())
    units = units.sort("max_mw", "unit", descending=True)
    buses = []
    for max_mw in units["max_mw"]:
        mw, bus = lacking[0]
        heapq.heapreplace(lacking, (mw + max_mw, bus))
        buses.append(bus)
    return units.with_columns(bus=pl.Series(buses))


def _rerate(
    branches: pl.DataFrame,
    buses: pl.DataFrame,
    units: pl.DataFrame,
    lost: pl.DataFrame,
    peak_mw: float,
) -> pl.DataFrame:
    """Scale ratings with load, then raise those that a pro-rata dispatch at the peak would break.

    So a secure dispatch exists, while the cheapest one still meets congestion.
    """
    index = {bus: number for number, bus in enumerate(buses["bus"])}
    load_mw, max_mw = buses["base_load_mw"].to_numpy(), units["max_mw"].to_numpy()
    capacity_mw = np.bincount([index[bus] for bus in units["bus"]], max_mw, len(index))
    injection_mw = peak_mw * (capacity_mw / max_mw.sum() - load_mw / load_mw.sum())
    is_lost = branches["branch"].is_in(lost["branch"].implode()).to_numpy()
    base_mw, worst_mw = _flows(branches, index, injection_mw, np.flatnonzero(is_lost))
    rating_mw = branches["limit_mw"].to_numpy() * peak_mw / load_mw.sum()
    limit_mw = np.maximum(rating_mw, _HEADROOM * base_mw)
    emergency_mw = np.maximum(EMERGENCY_RATIO * limit_mw, _HEADROOM * worst_mw)
    return branches.with_columns(
        limit_mw=pl.Series(limit_mw.round(1), nan_to_null=True),
        emergency_limit_mw=pl.Series(emergency_mw.round(1), nan_to_null=True),
    )


def _flows(
    branches: pl.DataFrame, index: dict[str, int], injection_mw: np.ndarray, lost: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The size of each branch's flow, and its largest after any one of `lost`."""
    eye = sparse.eye_array(len(index), format="csr")[:, 1:]  # the first bus is the slack
    from_end, to_end = (
        eye[[index[bus] for bus in branches[end]]] for end in ("from_bus", "to_bus")
    )
    incidence = from_end - to_end
    susceptance = 100 / (branches["x_pu"] * branches["tap"]).to_numpy()
    flow_per_angle = sparse.diags_array(susceptance) @ incidence
    solve = splu((incidence.T @ flow_per_angle).tocsc()).solve
    shift_mw = susceptance * np.radians(branches["shift_deg"].to_numpy())
    base_mw = flow_per_angle @ solve(injection_mw[1:] + incidence.T @ shift_mw) - shift_mw
    transfer = flow_per_angle @ solve(incidence[lost].T.toarray())
    own = lost, np.arange(len(lost))
    after_mw = base_mw[:, None] + transfer * base_mw[lost] / (1 - transfer[own])
    after_mw[own] = 0
    return np.abs(base_mw), np.abs(after_mw).max(axis=1)


def _virtuals(
    hours: list[datetime], units: pl.DataFrame, shares: pl.DataFrame, count: int
) -> pl.DataFrame:
    random = np.random.default_rng(9)
    pnodes = sorted({*units["bus"], *shares.sort("share", "pnode").tail(500)["pnode"]})
    kind = random.choice(["inc", "dec", "utc"], count)
    sink = random.integers(len(pnodes), size=count)
    source = (sink + random.integers(1, len(pnodes), count)) % len(pnodes)
    price = np.where(kind == "utc", random.uniform(-2, 4, count), random.uniform(15, 60, count))
    bids = {
        "start_utc": [hours[number % len(hours)] for number in range(count)],
        "account": [f"TRADER_{number % 53}" for number in range(count)],
        "kind": kind,
        "pnode": [pnodes[number] for number in sink],
        "source": [pnodes[number] for number in source],
        "mw": random.uniform(1, 25, count).round(1),
        "price": price.round(2),
    }
    return pl.DataFrame(bids).with_columns(source=pl.when(kind="utc").then("source"))
