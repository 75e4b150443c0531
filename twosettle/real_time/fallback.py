"""An interval without a case of its own repeats the rows of the latest that had one."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from twosettle.arrays import Floats, Ints
from twosettle.errors import Finding, TwosettleError
from twosettle.market.results import conformed
from twosettle.market.results.resources import block_tables
from twosettle.market.results.solved import from_rows
from twosettle.market_time import INTERVAL, INTERVALS_PER_HOUR
from twosettle.real_time.desk import Desk
from twosettle.real_time.results import Tables

REPEATED = (
    "lmps",
    "binding_constraints",
    "branch_flows",
    "dc_line_schedules",
    "balances",
    "shortfalls",
    "schedules",
    "marginal_resources",
    "unit_margins",
    "reserve_awards",
    "reserve_prices",
    "reserve_requirements",
    "regulation_awards",
    "regulation_prices",
    "rt_bus_loads",
    "zone_dispatch_rates",
    "dispatch_exceptions",
)


@dataclass(frozen=True)
class Fallback:
    index: int
    priced_from: int
    load_case: str
    reason: str
    block_rows: Ints
    block_mw: Floats


def can_fall_back(desk: Desk) -> bool:
    notes, most = desk.state.notes, desk.system.settings.max_fallback_intervals
    return notes.priced_from is not None and desk.state.interval - notes.approved <= most


def assume_other_data(desk: Desk) -> str:
    """Give the next interval the best load that can be had, and say where that is from."""
    state, conditions, index = desk.state, desk.conditions, desk.state.interval
    if index not in conditions.missing:
        return "rt_load"
    if (estimated_mw := conditions.estimated_total_mw(index)) > 0 and state.notes.estimated_mw > 0:
        conditions.assume_load(index, state.load_mw * estimated_mw / state.notes.estimated_mw)
        return "telemetry"
    conditions.assume_load(index, desk.forecast.load_mw(index, state.notes.approved, state.load_mw))
    return "the forecast"


def fall_back(desk: Desk, reason: str, refusal: type[TwosettleError]) -> Fallback:
    index, notes, day = desk.state.interval, desk.state.notes, desk.system.day
    if notes.priced_from is None or not can_fall_back(desk):
        most, start_utc = desk.system.settings.max_fallback_intervals, day.intervals()[index]
        limit = f"{most} intervals in a row have already fallen back"
        limit = "no earlier case exists" if notes.priced_from is None else limit
        message = f"{day.label(start_utc)} cannot be priced: {reason}, and {limit}."
        finding = Finding(
            "fallback_limit", message, "Supply or approve the interval.", start_utc=start_utc
        )
        raise refusal(f"Real-time pricing of {day} is refused.", [finding])
    rows = desk.blocks.in_hour(index // INTERVALS_PER_HOUR)
    block_mw = desk.blocks.held_mw(rows, notes.slot_mw)
    return Fallback(index, notes.priced_from, notes.load_case, reason, rows, block_mw)


def tables(desk: Desk, fallen: list[Fallback], first: int, known: Tables) -> Tables:
    """`known` has the rows of the solved intervals, and of the one before `first`."""

    def at(index: int) -> datetime:
        return desk.system.day.start_utc + index * INTERVAL

    starts_utc, rows = [at(own.index) for own in fallen], [own.block_rows for own in fallen]
    sources = [at(max(own.priced_from, first - 1)) for own in fallen]
    repeats = pl.DataFrame({"start_utc": sources, "repeat_utc": starts_utc})
    found = {
        name: repeats.join(known[name], on="start_utc", maintain_order="left_right")
        .drop("start_utc")
        .rename({"repeat_utc": "start_utc"})
        for name in REPEATED
        if name in known
    }
    actual = pl.DataFrame(
        {
            "start_utc": [start for start in starts_utc for _ in desk.system.fleet.names],
            "unit": desk.system.fleet.names * len(fallen),
            "actual_mw": desk.conditions.actual_mw[[own.index for own in fallen]].ravel(),
        }
    )
    found["schedules"] = (
        found["schedules"]
        .drop("actual_mw")
        .join(actual.fill_nan(None), ["start_utc", "unit"], "left", maintain_order="left")
    )
    blocks = block_tables(desk.blocks, starts_utc, rows, [own.block_mw for own in fallen])
    found |= {name: table.with_columns(market=pl.lit("rt")) for name, table in blocks.items()}
    how = ((at(own.index), own.load_case, at(own.priced_from), own.reason) for own in fallen)
    return conformed(found | {"rt_intervals": from_rows("rt_intervals", how)})
