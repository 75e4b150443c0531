"""Imports an instance of the IEEE PES unit commitment benchmark, pglib-uc."""

import re
from datetime import date, datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Self

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from twosettle.errors import Finding, InputError
from twosettle.importers.case_writer import Case, write_case
from twosettle.importers.cost_curves import piecewise_offer
from twosettle.importers.start_costs import start_cost_columns
from twosettle.importers.text import read_text
from twosettle.market_time import OperatingDay

_TIMEZONE = "UTC"
_BUS = "SYSTEM"
# The benchmark's requirement is hard. This is dearer than any way of meeting it, and cheaper
# than unserved load.
_RESERVE_PENALTY = 5000

Amount = Annotated[float, Field(ge=0)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Start(_Part):
    lag: Amount
    cost: Amount


class Point(_Part):
    mw: Amount
    cost: float


class Thermal(_Part):
    must_run: bool
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: Amount
    time_down_minimum: Amount
    power_output_t0: Amount
    unit_on_t0: bool
    time_up_t0: Amount
    time_down_t0: Amount
    startup: list[Start] = Field(min_length=1, max_length=3)
    piecewise_production: list[Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.power_output_minimum > self.power_output_maximum:
            raise ValueError("power_output_minimum is above power_output_maximum")
        if any(a.lag >= b.lag or a.cost > b.cost for a, b in pairwise(self.startup)):
            raise ValueError("startup lags and costs must rise")
        if not (self.time_up_t0 if self.unit_on_t0 else self.time_down_t0):
            raise ValueError("time_up_t0 or time_down_t0 must say how long the unit has been so")
        self.offer()
        return self

    def offer(self) -> tuple[float, list[tuple[float, float]]]:
        return piecewise_offer([(point.mw, point.cost) for point in self.piecewise_production])


class Renewable(_Part):
    power_output_minimum: list[Amount]
    power_output_maximum: list[Amount]


class Instance(_Part):
    time_periods: int = Field(ge=24, le=168)
    demand: list[Amount]
    reserves: list[Amount]
    thermal_generators: dict[str, Thermal] = Field(min_length=1)
    renewable_generators: dict[str, Renewable] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        series = {"demand": self.demand, "reserves": self.reserves}
        for name, plant in self.renewable_generators.items():
            series |= {f"{name}.{key}": values for key, values in plant}
            if name in self.thermal_generators:
                raise ValueError(f"{name} is both a thermal and a renewable generator")
        for name, values in series.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values, not {self.time_periods}")
        return self


def import_pglib_uc(source: Path, to: Path, day: date | None = None) -> date:
    """Write the case and return its day, which by default is the date in the file's name."""
    case = pglib_uc_case(source, day := day or _day_in_name(source))
    write_case(to, case)
    return day


def pglib_uc_case(source: Path, day: date) -> Case:
    instance = _read(source)
    look_ahead_h = instance.time_periods - 24
    hours = OperatingDay(day, _TIMEZONE).hours(look_ahead_h)
    load = pl.DataFrame({"start_utc": hours, "mw": instance.demand}).with_columns(
        account=pl.lit("LOAD"), pnode=pl.lit(_BUS)
    )
    reserves = pl.DataFrame({"start_utc": hours, "mw": instance.reserves}).with_columns(
        product=pl.lit("synchronized"), zone=pl.lit("RTO"), price=_RESERVE_PENALTY
    )
    tables = {
        "buses": pl.DataFrame({"bus": [_BUS], "zone": [_BUS]}),
        "units": _units(instance),
        "offers": _offers(instance),
        "unit_hours": _unit_hours(instance, hours),
        "bids": load.with_columns(kind=pl.lit("demand")),
        "rt_load": load.head(24),
        "reserve_curves": reserves.filter(pl.col("mw") > 0),
    }
    settings: dict[str, str | float] = {
        "timezone": _TIMEZONE,
        "losses": False,
        "contingencies": "none",
        "look_ahead_h": look_ahead_h,
        "reserve_rule": "hourly_headroom",
        "meters": "dispatch",
        "credit": f"{source.name}, in the format of the IEEE PES Power Grid Library's pglib-uc.",
        "invented": "The accounts are invented, and real-time load repeats day-ahead demand.",
    }
    return Case(tables, settings)


def _day_in_name(source: Path) -> date:
    found = re.search(r"\d{4}-\d\d-\d\d", source.name)
    try:
        return date.fromisoformat(found[0] if found else "")
    except ValueError:
        raise InputError(f"The name {source.name} holds no date. Give one with --day.") from None


def _read(source: Path) -> Instance:
    try:
        return Instance.model_validate_json(read_text(source))
    except ValidationError as error:
        findings = []
        for fault in error.errors():
            key = ".".join(map(str, fault["loc"]))
            reason = fault["msg"].removeprefix("Value error, ")
            message = f"{key}: {reason}." if key else f"{reason}."
            findings.append(Finding("pglib_uc", message, file=source.name))
        raise InputError(f"{source} is not a valid pglib-uc instance.", findings) from None


def _units(instance: Instance) -> pl.DataFrame:
    rows = [{"unit": name, **_thermal(unit)} for name, unit in instance.thermal_generators.items()]
    rows += [
        {
            "unit": name,
            "account": "RENEWABLE",
            "min_mw": 0.0,
            "max_mw": max(plant.power_output_maximum),
            "status": "self_committed",
            "offers_reserve": False,
        }
        for name, plant in instance.renewable_generators.items()
    ]
    return pl.DataFrame(rows, infer_schema_length=None).with_columns(bus=pl.lit(_BUS))


def _thermal(unit: Thermal) -> dict[str, object]:
    min_mw, max_mw = unit.power_output_minimum, unit.power_output_maximum
    return {
        "account": "THERMAL",
        "min_mw": min_mw,
        "max_mw": max_mw,
        "no_load_cost": unit.offer()[0],
        **start_cost_columns([(s.lag, s.cost) for s in unit.startup], unit.time_down_minimum),
        "min_run_h": unit.time_up_minimum,
        "min_down_h": unit.time_down_minimum,
        "ramp_mw_per_min": unit.ramp_up_limit / 60,
        "ramp_down_mw_per_min": unit.ramp_down_limit / 60,
        # The benchmark's ramp limits also hold in the hours of a start and a stop.
        "startup_mw": min(unit.ramp_startup_limit, min_mw + unit.ramp_up_limit, max_mw),
        "shutdown_mw": min(unit.ramp_shutdown_limit, min_mw + unit.ramp_down_limit, max_mw),
        "initial_h": unit.time_up_t0 if unit.unit_on_t0 else -unit.time_down_t0,
        "initial_mw": unit.power_output_t0 * unit.unit_on_t0,
        # Its must-run fixes the commitment and leaves the output free.
        "status": "self_committed" if unit.must_run else "economic",
    }


def _offers(instance: Instance) -> pl.DataFrame:
    rows = [
        (name, *point)
        for name, unit in instance.thermal_generators.items()
        for point in unit.offer()[1]
    ]
    rows += [
        (name, max(plant.power_output_maximum), 0.0)
        for name, plant in instance.renewable_generators.items()
    ]
    return pl.DataFrame(rows, schema=["unit", "mw", "price"], orient="row")


def _unit_hours(instance: Instance, hours: list[datetime]) -> pl.DataFrame:
    rows = [
        (name, *limits)
        for name, plant in instance.renewable_generators.items()
        for limits in zip(
            hours, plant.power_output_minimum, plant.power_output_maximum, strict=True
        )
    ]
    return pl.DataFrame(rows, schema=["unit", "start_utc", "min_mw", "max_mw"], orient="row")
