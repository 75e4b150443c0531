"""Units, their offers, and the output of wind, sun and water."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl

from twosettle.importers.rts_gmlc.invention import draw
from twosettle.importers.rts_gmlc.source import Source
from twosettle.importers.start_costs import start_cost_columns

Generator = dict[str, Any]

# Invented: the source's "start times" are the hours offline that make a start warm or cold.
_START_TIME_H = {"Oil CT": 0.15, "Gas CT": 0.5, "Gas CC": 2, "Oil ST": 4, "Coal": 6, "Nuclear": 24}
_OWNERS = {
    "Wind": "WIND_CO",
    "Solar PV": "SOLAR_CO",
    "CSP": "SOLAR_CO",
    "Solar RTPV": "ROOFTOP_CO",
    "Hydro": "HYDRO_CO",
}
_STATUS = {
    "Nuclear": "self_committed",
    "Wind": "self_committed",
    "Solar PV": "self_committed",
    "CSP": "self_committed",
    "Solar RTPV": "must_run",
    "Hydro": "must_run",
    "Sync_Cond": "unavailable",
}
_WEATHER = ("WIND/wind", "PV/pv", "RTPV/rtpv", "CSP/Natural_Inflow")
_HYDRO = "Hydro/hydro"  # its actuals repeat its forecast
_INITIAL_H = 48  # the longest minimum time, so that history binds no unit
_INITIAL_MARGIN = 1.3


def _generators(source: Source) -> list[Generator]:
    return source.table("gen").filter(pl.col("Category") != "Storage").to_dicts()


def units(source: Source, first_net_load_mw: float) -> pl.DataFrame:
    generators = _generators(source)
    online = _initially_online(generators, first_net_load_mw)
    rows = []
    for generator in generators:
        name, category = generator["GEN UID"], generator["Category"]
        plant_owner = f"GENCO_{'ABCD'[int(draw(0, 4, 'owner', generator['Bus ID']))]}"
        row = {
            "unit": name,
            "account": _OWNERS.get(category, plant_owner),
            "bus": str(generator["Bus ID"]),
            "min_mw": 0.0,
            "max_mw": generator["PMax MW"],
            "status": _STATUS.get(category, "economic"),
            "offers_reserve": category not in _STATUS,
            "unit_type": category.lower().replace(" ", "_"),
        }
        if category in _START_TIME_H:
            row |= _thermal(generator)
            row["initial_h"] = _INITIAL_H if name in online else -_INITIAL_H
        rows.append(row)
    return pl.DataFrame(rows, infer_schema_length=None)


def offers(source: Source) -> pl.DataFrame:
    rows = [
        (generator["GEN UID"], mw, price)
        for generator in _generators(source)
        for mw, price in _offer_points(generator)
    ]
    return pl.DataFrame(rows, schema=["unit", "mw", "price"], orient="row")


def reserve_offers(fleet: pl.DataFrame) -> pl.DataFrame:
    names = fleet.filter("offers_reserve")["unit"]
    ranges = {"synchronized": (0.5, 4), "non_synchronized": (0.2, 1), "secondary": (0.05, 0.3)}
    rows = [
        (name, product, round(draw(*span, product, name), 2))
        for name in names
        for product, span in ranges.items()
    ]
    return pl.DataFrame(rows, schema=["resource", "product", "price"], orient="row")


def forecast_limits(source: Source, days: Sequence[date]) -> pl.DataFrame:
    return _limits(source, [source.forecast(series, days) for series in (*_WEATHER, _HYDRO)])


def actual_limits(source: Source, days: Sequence[date]) -> pl.DataFrame:
    return _limits(source, [source.actual(series, days) for series in _WEATHER])


def _limits(source: Source, series: list[pl.DataFrame]) -> pl.DataFrame:
    plants = source.table("gen").select("Category", "PMax MW", name="GEN UID")
    fixed = pl.col("Category").replace(_STATUS) == "must_run"
    # The mirrors of the CSP plant can gather more heat than its turbine takes.
    mw = pl.min_horizontal("mw", "PMax MW").round(3)
    return (
        pl.concat(series)
        .join(plants, on="name", how="left", maintain_order="left")
        .select("start_utc", unit="name", min_mw=pl.when(fixed).then(mw), max_mw=mw)
    )


def _thermal(generator: Generator) -> dict[str, float | None]:
    min_mw = generator["PMin MW"]
    first_price = _offer_points(generator)[0][1]
    return {
        "min_mw": min_mw,
        "no_load_cost": round(_cost_at_minimum(generator) - first_price * min_mw, 2),
        "min_run_h": generator["Min Up Time Hr"],
        "min_down_h": generator["Min Down Time Hr"],
        "start_time_h": _START_TIME_H[generator["Category"]],
        "ramp_mw_per_min": generator["Ramp Rate MW/Min"],
        **_start_costs(generator),
    }


def _start_costs(generator: Generator) -> dict[str, float | None]:
    def cost(state: str) -> float:
        fuel = generator[f"Start Heat {state} MBTU"] * generator["Fuel Price $/MMBTU"]
        return round(fuel + generator["Non Fuel Start Cost $"], 2)

    if generator["Category"] == "Nuclear":  # its other two states hold placeholders
        return start_cost_columns([(0, cost("Cold"))], 0)
    later = [(generator[f"Start Time {state} Hr"], cost(state)) for state in ("Warm", "Cold")]
    return start_cost_columns([(0, cost("Hot")), *later], generator["Min Down Time Hr"])


def _offer_points(generator: Generator) -> list[tuple[float, float]]:
    max_mw, variable_cost = generator["PMax MW"], float(generator["VOM"])
    if generator["Category"] not in _START_TIME_H:
        return [(max_mw, variable_cost)]
    points = []
    for step in (1, 2, 3):
        fuel = generator[f"HR_incr_{step}"] / 1000 * generator["Fuel Price $/MMBTU"]
        mw = generator[f"Output_pct_{step}"] * max_mw
        points.append((round(mw, 3), round(fuel + variable_cost, 2)))
    return points


def _cost_at_minimum(generator: Generator) -> float:
    fuel = generator["HR_avg_0"] / 1000 * generator["Fuel Price $/MMBTU"]
    return (fuel + generator["VOM"]) * generator["PMin MW"]


def _initially_online(generators: list[Generator], net_load_mw: float) -> set[str]:
    """The cheapest thermal units at full output that cover the first hour, with a margin."""

    def average_cost(generator: Generator) -> float:
        cost, reached_mw = _cost_at_minimum(generator), generator["PMin MW"]
        for mw, price in _offer_points(generator):
            cost, reached_mw = cost + (mw - reached_mw) * price, mw
        return cost / reached_mw

    online: set[str] = set()
    capacity_mw = 0.0
    for generator in sorted(
        (g for g in generators if g["Category"] in _START_TIME_H), key=average_cost
    ):
        if online and capacity_mw >= net_load_mw * _INITIAL_MARGIN:
            break
        online.add(generator["GEN UID"])
        capacity_mw += generator["PMax MW"]
    return online
