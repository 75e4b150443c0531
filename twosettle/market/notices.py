"""Alerts and warnings: what a forecast period falls short of, and the notice that says so."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from twosettle.arrays import Floats
from twosettle.market.reserves import RTO, Reserves
from twosettle.market_time import OperatingDay

TRACE_MW = 1e-3
# By the level of the requirement. Thirty-minute reserve has no procedure.
_PROCEDURES = ("voltage_reduction", "primary_reserve")
_FORECASTS = {
    "voltage_reduction": "synchronized reserve is forecast to be {:,.1f} MW short",
    "primary_reserve": "primary reserve is forecast to be {:,.1f} MW short",
    "maximum_generation": "{:,.1f} MW may be needed beyond economic maximums",
    "manual_load_dump": "{:,.1f} MW of load is forecast to go unserved",
}

Needs = dict[tuple[str, str], float]  # the MW short, by procedure and zone


class Notice(NamedTuple):
    """A row of `emergency_notices`."""

    start_utc: datetime
    kind: str
    zone: str
    status: str
    end_utc: datetime | None
    message: str


def needs(reserves: Reserves, hour: int, cleared_mw: Floats, **others_mw: float) -> Needs:
    """`others_mw` are the whole market's, by procedure."""
    short_mw = reserves.step_mw[hour, :, 0] - cleared_mw
    found = {(procedure, RTO): mw for procedure, mw in others_mw.items() if mw >= TRACE_MW}
    for index in np.flatnonzero(reserves.in_shortage(hour, cleared_mw)):
        zone = reserves.zones[reserves.requirement_zone[index]]
        found[_PROCEDURES[reserves.requirement_level[index]], zone] = float(short_mw[index])
    return found


def issued(
    day: OperatingDay,
    kind: str,
    zone: str,
    span_utc: tuple[datetime, datetime | None],
    short_mw: float,
    short_utc: datetime,
) -> Notice:
    start_utc, end_utc = span_utc
    until = f" to {day.label(end_utc)}" if end_utc else ""
    forecast = _FORECASTS[kind.rpartition("_")[0]].format(short_mw)
    text = f"from {day.label(start_utc)}{until}: {forecast} at {day.label(short_utc)}."
    return Notice(start_utc, kind, zone, "issued", end_utc, f"{_title(kind, zone)} {text}")


def cancelled(day: OperatingDay, kind: str, zone: str, start_utc: datetime) -> Notice:
    message = f"{_title(kind, zone)} is cancelled at {day.label(start_utc)}."
    return Notice(start_utc, kind, zone, "cancelled", None, message)


def _title(kind: str, zone: str) -> str:
    return f"{kind.replace('_', ' ').capitalize()} for {zone}"
