"""Imports a MATPOWER case as a market whose every hour is that case's DC optimal power flow."""

from datetime import date
from pathlib import Path

import polars as pl

from twosettle.errors import Finding, InputError
from twosettle.importers.case_writer import Case, each_start, write_case
from twosettle.importers.matpower import generators, network
from twosettle.importers.matpower.case_file import parse, refuse
from twosettle.importers.matpower.dc_lines import dc_lines
from twosettle.importers.matpower.load_shape import hourly_factors
from twosettle.importers.matpower.ranges import reach_mw
from twosettle.market_time import OperatingDay
from twosettle.settings import Settings


def import_matpower(
    source: Path, to: Path, day: date, days: int = 1, load_shape: Path | None = None
) -> tuple[Finding, ...]:
    """Write the case, and return warnings about what it could not take over."""
    case = matpower_case(source, day, days, load_shape)
    write_case(to, case)
    return case.warnings


def matpower_case(source: Path, day: date, days: int = 1, load_shape: Path | None = None) -> Case:
    file = parse(source)
    findings = network.bus_faults(file)
    if file.gen and not file.gencost:
        message = "It has no generator costs, so its units have no offers and no market can clear."
        remedy = "It is a power flow case: add mpc.gencost, with a row for each generator."
        findings.append(Finding("matpower", message, remedy, file=source.name))
    elif len(file.gencost) not in (len(file.gen), 2 * len(file.gen)):
        message = f"mpc.gencost has {len(file.gencost)} rows for {len(file.gen)} generators."
        findings.append(Finding("matpower", message, file=source.name))
    buses = network.buses(file)
    zones = {row["bus"]: row["zone"] for row in buses.iter_rows(named=True)}
    timezone = Settings().timezone
    shape = _shape([OperatingDay(day, timezone).shifted(n) for n in range(days)], load_shape)
    reach = reach_mw(file, max(shape["factor"]))
    fleet = generators.fleet(file, zones, reach, findings)
    warnings: list[Finding] = []
    lines, standing_mw = dc_lines(file, set(zones), reach, findings, warnings)
    refuse(source, findings)
    if fleet.is_empty():
        raise InputError(f"{source} has no generator at a live bus, so there is no market.")

    standing = pl.col("bus").replace_strict(standing_mw, default=0, return_dtype=pl.Float64)
    tables = {
        "buses": buses,
        "branches": network.branches(file, set(zones), warnings),
        "dc_lines": lines,
        **_market(buses.with_columns(pl.col("shunt_mw") + standing), fleet, shape),
    }
    settings: dict[str, str | float] = {
        "timezone": timezone,
        "losses": False,
        "contingencies": "none",
        "meters": "dispatch",
        "credit": f"The network, units and base load come from the MATPOWER case {source.name}.",
        "invented": "The accounts are invented, and real-time load repeats day-ahead demand.",
    }
    notes = "\n".join(["Written by `twosettle import matpower`.", *map(str, warnings)])
    readme = f"# {source.name}\n\n{notes}\n\nThe source's own notes:\n\n```\n{file.header}\n```\n"
    return Case(tables, settings, {"README.md": readme}, tuple(warnings))


def _shape(days: list[OperatingDay], load_shape: Path | None) -> pl.DataFrame:
    hours = [hour for day in days for hour in day.hours()]
    factors = hourly_factors(load_shape, days) if load_shape else [1.0] * len(hours)
    return pl.DataFrame({"start_utc": hours, "factor": factors})


def _market(
    buses: pl.DataFrame, fleet: pl.DataFrame, shape: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    # As in MATPOWER's DC model, a shunt conductance is a constant load.
    net = shape.join(buses, how="cross", maintain_order="left_right").select(
        "start_utc",
        "bus",
        "zone",
        mw=pl.col("base_load_mw") * pl.col("factor") + pl.col("shunt_mw"),
    )
    pumps = fleet.filter(pl.col("draw_mw") > 0)
    draws = pumps.group_by("account", pnode="bus", maintain_order=True).agg(
        mw=pl.col("draw_mw").sum()
    )
    customers = net.filter(pl.col("bus").is_in(net.filter(pl.col("mw") > 0)["bus"].implode()))
    load = pl.concat(
        [
            customers.select(
                "start_utc",
                account=pl.format("LOAD_{}", "zone"),
                pnode="bus",
                mw=pl.col("mw").clip(lower_bound=0),
            ),
            each_start(shape["start_utc"].to_list(), draws),
        ]
    )
    injections, injection_hours = _injections(net)
    offers = fleet.select("unit", "offer").explode("offer").unnest("offer")
    return {
        "units": pl.concat([fleet.drop("draw_mw", "offer"), injections], how="diagonal"),
        "offers": pl.concat([offers, injections.select("unit", mw="max_mw", price=0.0)]),
        "unit_hours": injection_hours,
        "bids": load.with_columns(kind=pl.lit("demand")),
        "rt_load": load,
    }


def _injections(net: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A negative load cannot be bid, so it becomes a must-run unit."""
    hours = net.with_columns(
        unit=pl.format("INJECTION_{}", "bus"), mw=(-pl.col("mw")).clip(lower_bound=0)
    ).with_columns(most_mw=pl.col("mw").max().over("bus"))
    hours = hours.filter(pl.col("most_mw") > 0)
    units = hours.unique("bus", keep="first", maintain_order=True).select(
        "unit",
        "bus",
        account=pl.format("LOAD_{}", "zone"),
        min_mw="most_mw",
        max_mw="most_mw",
        status=pl.lit("must_run"),
    )
    lower = hours.filter(pl.col("mw") < pl.col("most_mw"))
    return units, lower.select("start_utc", "unit", min_mw="mw", max_mw="mw")
