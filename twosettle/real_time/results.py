"""The result tables and warnings that only real time has."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Floats
from twosettle.errors import Finding
from twosettle.market.results.solved import from_rows, labels, starts, tiled
from twosettle.market.system import System
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.interval import EXCLUSIONS, Interval
from twosettle.real_time.plan import Plan
from twosettle.text import count

Tables = dict[str, pl.DataFrame]
RATE_TOLERANCE = 0.01


def tables(
    system: System,
    conditions: Conditions,
    plan: Plan,
    blocks: RealTimeBlocks,
    intervals: list[Interval],
    shared: Tables,
) -> Tables:
    cases = ((i.solved.start_utc, *case) for i in intervals for case in i.cases)
    how = (
        (i.solved.start_utc, i.load_case, conditions.intervals[i.priced_from], i.fallback)
        for i in intervals
    )
    return {
        "schedules": _schedules(system, conditions, plan, intervals, shared["schedules"]),
        "response_schedules": _responses(blocks, intervals, shared["response_schedules"]),
        "transaction_schedules": _transactions(blocks, intervals, shared["transaction_schedules"]),
        "rt_cases": from_rows("rt_cases", cases),
        "rt_intervals": from_rows("rt_intervals", how),
        "rt_bus_loads": _bus_loads(system, conditions, intervals),
        **_dispatch_rates(system, intervals),
    }


def _schedules(
    system: System,
    conditions: Conditions,
    plan: Plan,
    intervals: list[Interval],
    table: pl.DataFrame,
) -> pl.DataFrame:
    priced = len(intervals)
    why = np.select(
        [
            conditions.supplied_for_reliability[:priced],
            np.full((priced, 1), conditions.is_supplied),
            np.array([interval.solved.limits.forced_on for interval in intervals]),
            plan.day_ahead[:priced],
            plan.reliability[:priced],
        ],
        [0, 1, 2, 3, 0],
        4,
    )
    reasons = ["reliability", "supplied", "self", "day_ahead", "real_time"]
    rates = [interval.dispatch_rates.lmp[system.fleet.bus] for interval in intervals]
    exclusion = labels(EXCLUSIONS, np.concatenate([interval.exclusion for interval in intervals]))
    return table.with_columns(
        committed_by=pl.when("online").then(labels(reasons, why.ravel())),
        actual_mw=pl.Series(conditions.actual_mw[:priced].ravel()).fill_nan(None),
        dispatch_rate=np.concatenate(rates),
        exclusion=exclusion.replace("", None),
    )


def _responses(
    blocks: RealTimeBlocks, intervals: list[Interval], table: pl.DataFrame
) -> pl.DataFrame:
    rows = np.concatenate([interval.solved.dispatch.block_rows for interval in intervals])
    own_mw = blocks.self_scheduled_mw[rows[blocks.is_response[rows]]]
    return table.with_columns(
        self_scheduled=(own_mw > 0) & (table["mw"].to_numpy() <= own_mw + 1e-3)
    )


def _transactions(
    blocks: RealTimeBlocks, intervals: list[Interval], table: pl.DataFrame
) -> pl.DataFrame:
    rows = [interval.solved.dispatch.block_rows for interval in intervals]
    strays = [np.isin(own, i.straying) for own, i in zip(rows, intervals, strict=True)]
    left_out = np.concatenate(strays)[~blocks.is_response[np.concatenate(rows)]]
    return table.with_columns(exclusion=pl.when(pl.Series(left_out)).then(pl.lit("not_following")))


def _bus_loads(system: System, conditions: Conditions, intervals: list[Interval]) -> pl.DataFrame:
    estimated = conditions.estimated_load_mw
    load_mw = np.array([estimated.get(index, i.load_mw) for index, i in enumerate(intervals)])
    loaded = np.flatnonzero(load_mw.any(axis=0))
    return pl.DataFrame(
        {
            "start_utc": starts([interval.solved for interval in intervals], len(loaded)),
            "bus": labels(system.grid.buses, np.tile(loaded, len(intervals))),
            "mw": load_mw[:, loaded].ravel(),
        }
    )


def _dispatch_rates(system: System, intervals: list[Interval]) -> Tables:
    zones, zone = np.unique(system.grid.zones, return_inverse=True)
    rates: list[Floats] = []
    exceptions: list[tuple[datetime, str, float, float, float]] = []
    for interval in intervals:
        # A zone without load weighs its buses evenly.
        weights = np.maximum(interval.load_mw, 0) + 1e-12
        prices = interval.dispatch_rates
        rate, congestion = (
            np.bincount(zone, weights * part) / np.bincount(zone, weights)
            for part in (prices.lmp, prices.by_bus[1])
        )
        rates.append(rate)
        if prices.by_bus[1].any():
            exceptions += _exceptions(system, interval, rate[zone], congestion[zone])
    zone_rates = {
        "start_utc": starts([interval.solved for interval in intervals], len(zones)),
        "zone": tiled(zones.tolist(), len(intervals)),
        "dispatch_rate": np.concatenate(rates),
    }
    return {
        "zone_dispatch_rates": pl.DataFrame(zone_rates),
        "dispatch_exceptions": from_rows("dispatch_exceptions", exceptions),
    }


def _exceptions(
    system: System, interval: Interval, zone_rate: Floats, zone_congestion: Floats
) -> Iterator[tuple[datetime, str, float, float, float]]:
    """Units that the zone's congestion price would move, where their own does not."""
    bus, dispatch, envelope = system.fleet.bus, interval.solved.dispatch, interval.envelope
    own, mw = interval.dispatch_rates.lmp[bus], dispatch.unit_mw
    zonal = own + (zone_congestion - interval.dispatch_rates.by_bus[1])[bus]
    below, above = interval.curves.prices_at(mw[:, None] + [-1e-3, 1e-3]).T
    rises = (mw < envelope.high_mw - 1e-3) & (zonal > np.maximum(above, own) + RATE_TOLERANCE)
    falls = (mw > envelope.low_mw + 1e-3) & (zonal < np.minimum(below, own) - RATE_TOLERANCE)
    for unit in np.flatnonzero(dispatch.online & (rises | falls)):
        yield (
            interval.solved.start_utc,
            system.fleet.names[unit],
            zone_rate[bus[unit]],
            own[unit],
            mw[unit],
        )


def warnings(system: System, intervals: list[Interval], tables: Tables) -> list[Finding]:
    found, label = [], system.day.label

    def warn(check: str, text: str, first_utc: datetime, view: str) -> None:
        message = f"{text} The first is {label(first_utc)}."
        found.append(
            Finding(check, message, f"The view {view} has each one.", "warn", start_utc=first_utc)
        )

    if fallen := [interval for interval in intervals if interval.fallback]:
        text = f"An earlier case priced {count(len(fallen), 'interval')} ({fallen[0].fallback})."
        warn("interval_fell_back", text, fallen[0].solved.start_utc, "rt_intervals")
    if kept := [interval for interval in intervals if interval.kept_pricing_run]:
        text = f"No unit was eligible in {count(len(kept), 'interval')}, so the pricing run stood."
        warn("no_eligible_unit", text, kept[0].solved.start_utc, "schedules")
    if len(shortages := tables["shortages"].sort("start_utc")):
        text = f"Shortage pricing was declared {count(len(shortages), 'time')}."
        warn("shortage_declared", text, shortages["start_utc"][0], "shortages")
    return found
