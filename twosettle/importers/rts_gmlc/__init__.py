"""Imports days of NREL's RTS-GMLC as a whole market."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from twosettle.errors import InputError
from twosettle.importers.case_writer import Case, write_case
from twosettle.importers.rts_gmlc import customers, generators, network, regulation, trading
from twosettle.importers.rts_gmlc.source import FIRST_DAY, LAST_DAY, TIMEZONE, Source, days_from
from twosettle.importers.rts_gmlc.storage import batteries

DEMO_DAY = date(2020, 7, 10)

_LOOK_AHEAD_H = 12
_LOAD = "Load/regional_Load"
_CREDIT = (
    "RTS-GMLC data from the National Renewable Energy Laboratory (NREL), operated by Alliance for "
    "Sustainable Energy, LLC for the U.S. Department of Energy (DOE/NREL/ALLIANCE)."
)
_INVENTED = (
    "Owners, customers, bus-level load variation, meters, bids, transactions, demand response, "
    "reserve and regulation offers, FTRs, start times and initial states are invented, from a "
    "fixed seed. "
    "The DC line is lossless, the battery's losses fall on charging, and the CSP plant runs "
    "without its heat store. README.md in the case has the details."
)


def import_rts_gmlc(to: Path, day: date, days: int = 1, source: Path | None = None) -> None:
    """Write `days` operating days from `day` on. `source` defaults to the installed data."""
    if days < 1:
        raise InputError(f"Cannot import {days} days. Ask for one or more.")
    if day < FIRST_DAY or days > (LAST_DAY - day).days + 1:
        raise InputError(
            f"RTS-GMLC covers {FIRST_DAY} to {LAST_DAY}. Choose days in it, such as {DEMO_DAY}."
        )
    data = Source.find(source)
    try:
        case = _case(data, days_from(day, days))
    except (OSError, KeyError, pl.exceptions.PolarsError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{data.folder} is not a complete copy of RTS-GMLC: {reason}") from error
    write_case(to, case)


def _case(source: Source, days: list[date]) -> Case:
    buses = network.buses(source)
    tables = {
        "buses": buses,
        "branches": network.branches(source),
        "dc_lines": network.dc_lines(source),
        **_day_ahead(source, days, buses),
        **_actuals(source, days, buses),
    }
    settings: dict[str, str | float] = {
        "timezone": TIMEZONE,
        "meters": "dispatch_for_units",
        "mip_gap": 0.01,
        # It adds about a tenth of the day's cost, so in dollars this is the tighter gap.
        "reliability_gap": 0.05,
        # The data's last day has no tomorrow to look at.
        "look_ahead_h": 0 if days[-1] == LAST_DAY else _LOOK_AHEAD_H,
        "credit": _CREDIT,
        "invented": _INVENTED,
    }
    # The licence asks for its whole notice in every copy of the data.
    notice = Source.find(None).folder / "LICENSE.md"
    documents = {
        "README.md": Path(__file__).with_name("case_readme.md").read_text(encoding="utf-8"),
        "LICENSE.md": notice.read_text(encoding="utf-8"),
    }
    return Case(tables, settings, documents)


def _day_ahead(source: Source, days: list[date], buses: pl.DataFrame) -> dict[str, pl.DataFrame]:
    horizon = days_from(days[0], len(days) + 1)
    areas = customers.area_loads(source.forecast(_LOAD, horizon))
    hours = areas["start_utc"].unique().sort().head(24 * len(days) + _LOOK_AHEAD_H).to_list()
    seen = pl.col("start_utc") <= hours[-1]
    forecast = customers.served(customers.bus_loads(areas.filter(seen), buses))
    unit_hours = generators.forecast_limits(source, horizon).filter(seen)
    first_load_mw = areas.filter(start_utc=hours[0])["mw"].sum()
    first_renewable_mw = unit_hours.filter(start_utc=hours[0])["max_mw"].sum()
    units = generators.units(source, float(first_load_mw) - float(first_renewable_mw))
    storage = batteries(source)
    by_pnode = forecast.group_by("start_utc", "pnode", maintain_order=True)
    return {
        "units": units,
        "offers": generators.offers(source),
        "storage": storage,
        "unit_hours": unit_hours,
        "aggregates": customers.aggregates(buses),
        "bids": trading.bids(forecast),
        "load_forecast": by_pnode.agg(pl.col("mw").sum()),
        "reserve_curves": trading.reserve_curves(source, horizon).filter(seen),
        "reserve_offers": generators.reserve_offers(units),
        "regulation_requirements": regulation.requirements(source, days),
        "regulation_offers": regulation.offers(units, storage),
        "transactions": trading.transactions(hours),
        "demand_response": trading.demand_response(hours),
        "ftrs": trading.ftrs(days),
    }


def _actuals(source: Source, days: list[date], buses: pl.DataFrame) -> dict[str, pl.DataFrame]:
    # Day-ahead factors come from the loads and meters of a week before.
    with_history = sorted({*days, *(day - timedelta(weeks=1) for day in days)})
    areas = customers.area_loads(source.actual(_LOAD, with_history))
    by_bus = customers.bus_loads(areas, buses)
    served = customers.served(by_bus)
    derates = customers.loss_derates(customers.hourly(areas), buses)
    rt_units = generators.actual_limits(source, days)
    return {
        "rt_units": rt_units,
        "rt_load": served.filter(pl.col("start_utc") >= rt_units["start_utc"].min()).drop("zone"),
        "bus_loads": customers.hourly(by_bus).drop("zone"),
        "loss_derates": derates,
        "meters": customers.load_meters(customers.hourly(served), derates),
    }
