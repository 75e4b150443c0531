"""The result tables and warnings that only real time has."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Floats
from twosettle.errors import Finding
from twosettle.market.notices import cancelled
from twosettle.market.results import market_tables
from twosettle.market.results.regulation import regulation_tables, regulation_warnings
from twosettle.market.results.solved import from_rows, labels, starts, tiled
from twosettle.market.system import System
from twosettle.market_time import INTERVAL
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.real_time.desk import Desk
from twosettle.real_time.interval import EXCLUSIONS, Interval
from twosettle.text import count

Tables = dict[str, pl.DataFrame]
RATE_TOLERANCE = 0.01
CAUSE_COLUMNS = ("committed_for", "committed_constraint", "constraint_facility")


def tables(desk: Desk, intervals: list[Interval]) -> Tables:
    """The rows of intervals that had a case of their own."""
    system, blocks, solved = desk.system, desk.blocks, [interval.solved for interval in intervals]
    shared = market_tables("rt", system, blocks, desk.reserves, desk.conditions.offers, solved)
    cases = ((i.solved.start_utc, *case) for i in intervals for case in i.cases)
    how = ((i.solved.start_utc, i.load_case, i.solved.start_utc, i.fallback) for i in intervals)
    held = {i.solved.start_utc: i.regulation for i in intervals if i.regulation}
    return shared | {
        "schedules": _schedules(desk, intervals, shared["schedules"]),
        "transaction_schedules": _transactions(blocks, intervals, shared["transaction_schedules"]),
        "rt_cases": from_rows("rt_cases", cases),
        "rt_intervals": from_rows("rt_intervals", how),
        "rt_bus_loads": _bus_loads(system, intervals),
        **_dispatch_rates(system, intervals),
        **regulation_tables(desk.regulation, held),
    }


def _schedules(desk: Desk, intervals: list[Interval], table: pl.DataFrame) -> pl.DataFrame:
    conditions, plan, index = desk.conditions, desk.plan, [own.index for own in intervals]
    why = np.select(
        [
            conditions.supplied_for_reliability[index],
            np.full((len(index), 1), conditions.is_supplied),
            conditions.limits.forced_on[index],
            plan.day_ahead[index],
            plan.reliability[index],
        ],
        [0, 1, 2, 3, 0],
        4,
    )
    reasons = ["reliability", "supplied", "self", "day_ahead", "real_time"]
    rates = [interval.dispatch_rates.lmp[desk.system.fleet.bus] for interval in intervals]
    exclusion = labels(EXCLUSIONS, np.concatenate([interval.exclusion for interval in intervals]))
    moved = labels(["down", "", "up"], np.concatenate([own.moved_early for own in intervals]) + 1)
    causes = np.concatenate([interval.causes for interval in intervals], axis=1)
    added = pl.col("online") & pl.Series(why.ravel() == 4)
    return table.with_columns(
        *(
            pl.when(added).then(pl.Series(own.tolist()).replace("", None)).alias(name)
            for name, own in zip(CAUSE_COLUMNS, causes, strict=True)
        ),
        committed_by=pl.when("online").then(labels(reasons, why.ravel())),
        actual_mw=pl.Series(conditions.actual_mw[index].ravel()).fill_nan(None),
        dispatch_rate=np.concatenate(rates),
        exclusion=exclusion.replace("", None),
        moved_early=moved.replace("", None),
    )


def _transactions(
    blocks: RealTimeBlocks, intervals: list[Interval], table: pl.DataFrame
) -> pl.DataFrame:
    rows = [interval.solved.dispatch.block_rows for interval in intervals]
    strays = [np.isin(own, i.straying) for own, i in zip(rows, intervals, strict=True)]
    left_out = np.concatenate(strays)[~blocks.is_response[np.concatenate(rows)]]
    return table.with_columns(exclusion=pl.when(pl.Series(left_out)).then(pl.lit("not_following")))


def notices(
    system: System, starts_utc: list[datetime], intervals: list[Interval], alerts: pl.DataFrame
) -> pl.DataFrame:
    """The look-ahead's, and the cancellation of each alert in its last interval."""
    last_utc = pl.col("end_utc") - INTERVAL
    ended = alerts.filter(last_utc.is_between(starts_utc[0], starts_utc[-1]), market="da")
    rows = [cancelled(system.day, *row) for row in ended.select("kind", "zone", last_utc).rows()]
    rows += [notice for interval in intervals for notice in interval.notices]
    rows.sort(key=lambda notice: notice.start_utc)
    return from_rows("emergency_notices", rows).with_columns(market=pl.lit("rt"))


def _bus_loads(system: System, intervals: list[Interval]) -> pl.DataFrame:
    loaded = [interval.loaded_buses for interval in intervals]
    return pl.DataFrame(
        {
            "start_utc": starts([own.solved for own in intervals], [len(own) for own in loaded]),
            "bus": labels(system.grid.buses, np.concatenate(loaded)),
            "mw": np.concatenate([own.load_mw[own.loaded_buses] for own in intervals]),
        }
    )


def with_estimated_loads(loads: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    estimated = estimated.join(loads, on="start_utc", how="semi").select(loads.columns)
    return pl.concat([loads.join(estimated, on="start_utc", how="anti"), estimated])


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
    found, label = regulation_warnings(system.day, tables), system.day.label

    def warn(check: str, text: str, first_utc: datetime, view: str) -> None:
        message = f"{text} The first is {label(first_utc)}."
        found.append(
            Finding(check, message, f"The view {view} has each one.", "warn", start_utc=first_utc)
        )

    flagged = tables["rt_intervals"].drop_nulls("fallback")
    if len(judged := flagged.filter(start_utc=pl.col("priced_from_utc"))):
        text = f"Other data priced {count(len(judged), 'interval')} ({judged['fallback'][0]})."
        warn("shortage_from_other_data", text, judged["start_utc"][0], "rt_intervals")
    if len(fallen := flagged.filter(pl.col("start_utc") != pl.col("priced_from_utc"))):
        reason = fallen["fallback"][0]
        text = f"An earlier case priced {count(len(fallen), 'interval')} ({reason})."
        warn("interval_fell_back", text, fallen["start_utc"][0], "rt_intervals")
    if kept := [interval for interval in intervals if interval.kept_pricing_run]:
        text = f"No unit was eligible in {count(len(kept), 'interval')}, so the pricing run stood."
        warn("no_eligible_unit", text, kept[0].solved.start_utc, "schedules")
    if len(shortages := tables["shortages"].sort("start_utc")):
        text = f"Shortage pricing was declared {count(len(shortages), 'time')}."
        warn("shortage_declared", text, shortages["start_utc"][0], "shortages")
    return found
