"""Spreads each area's load over buses and customers, and meters it."""

import math
from datetime import timedelta

import polars as pl

from twosettle.importers.rts_gmlc.invention import draw

# Nodal customers: account, pnode, its buses, and its share of their load.
_NODAL = (
    ("MILL", "114", ("114",), 0.40),
    ("MINE", "219", ("219",), 0.50),
    ("CITY", "CITY_LOAD", ("303", "309", "310"), 0.35),
)
# Shares of each zone's residual load. The zone's utility serves the rest.
_RETAILERS = {"RETAILER_A": 0.20, "RETAILER_B": 0.10}
_HUB = ("113", "115", "123", "213", "215", "223", "313", "315", "323")
_TIES = {"EAST_TIE": "223", "WEST_TIE": "318"}
_ZONE_NUMBER = pl.col("zone").str.strip_prefix("AREA_")


def area_loads(series: pl.DataFrame) -> pl.DataFrame:
    return series.select("start_utc", "mw", zone=pl.format("AREA_{}", "name"))


def aggregates(buses: pl.DataFrame) -> pl.DataFrame:
    base_mw = dict(buses.select("bus", "base_load_mw").iter_rows())
    zone_of = dict(buses.select("bus", "zone").iter_rows())
    weights = {"HUB": dict.fromkeys(_HUB, 1.0)} | {tie: {bus: 1.0} for tie, bus in _TIES.items()}
    for _, pnode, members, _ in _NODAL:
        if pnode not in zone_of:
            weights[pnode] = {bus: base_mw[bus] for bus in members}
    rows: list[tuple[str, str, str, str | None, float | None]] = []
    for name, sizes in weights.items():
        shares = [round(size / sum(sizes.values()), 4) for size in sizes.values()]
        shares[0] = round(1 - sum(shares[1:]), 4)
        zone = zone_of[next(iter(sizes))]
        rows += [(name, "fixed", zone, *member) for member in zip(sizes, shares, strict=True)]
    for zone in sorted(set(zone_of.values())):
        rows.append((zone.replace("AREA", "RESID_AGG"), "residual", zone, None, None))
    return pl.DataFrame(rows, schema=["aggregate", "kind", "zone", "bus", "weight"], orient="row")


def bus_loads(areas: pl.DataFrame, buses: pl.DataFrame) -> pl.DataFrame:
    """Base-case shares, each with its own daily swing and its own level on each day."""
    loaded = buses.filter(pl.col("base_load_mw") > 0).select("bus", "zone", "base_load_mw")
    shapes = loaded.with_columns(
        swing=pl.Series([draw(0.02, 0.08, "swing", bus) for bus in loaded["bus"]]),
        peak_h=pl.Series([draw(0, 24, "peak", bus) for bus in loaded["bus"]]),
    )
    start = pl.col("start_utc")
    spread = areas.with_columns(day=start.dt.date()).join(
        shapes, on="zone", maintain_order="left_right"
    )
    levels = spread.select("day", "bus").unique()
    levels = levels.with_columns(
        level=pl.Series([draw(0.96, 1.04, "level", *key) for key in levels.iter_rows()]),
        next_level=pl.Series(
            [
                draw(0.96, 1.04, "level", day + timedelta(days=1), bus)
                for day, bus in levels.iter_rows()
            ]
        ),
    )
    hour = start.dt.hour() + start.dt.minute() / 60
    # Each day's level drifts into the next, since load does not jump at midnight.
    level = pl.col("level") + (pl.col("next_level") - pl.col("level")) * hour / 24
    swing = pl.col("swing") * ((hour - pl.col("peak_h")) * math.tau / 24).cos()
    size = pl.col("base_load_mw") * (level + swing)
    return spread.join(levels, on=["day", "bus"], maintain_order="left").select(
        "start_utc", "zone", "bus", mw=pl.col("mw") * size / size.sum().over("start_utc", "zone")
    )


def served(by_bus: pl.DataFrame) -> pl.DataFrame:
    """`start_utc, zone, account, pnode, mw`, adding up to each zone's load."""

    def total(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.group_by("start_utc", "zone", maintain_order=True).agg(pl.col("mw").sum())

    def portion(
        frame: pl.DataFrame, account: pl.Expr, pnode: pl.Expr, share: float
    ) -> pl.DataFrame:
        return frame.with_columns(pl.col("mw") * share, account=account, pnode=pnode)

    nodal = pl.concat(
        portion(total(by_bus.filter(pl.col("bus").is_in(at))), pl.lit(who), pl.lit(pnode), share)
        for who, pnode, at, share in _NODAL
    )
    taken = nodal.with_columns(-pl.col("mw"))
    residual = total(pl.concat(f.select("start_utc", "zone", "mw") for f in (by_bus, taken)))
    aggregate = pl.format("RESID_AGG_{}", _ZONE_NUMBER)
    utility = pl.format("UTILITY_{}", _ZONE_NUMBER)
    suppliers = [
        portion(residual, utility, aggregate, 1 - sum(_RETAILERS.values())),
        *(portion(residual, pl.lit(who), aggregate, share) for who, share in _RETAILERS.items()),
    ]
    return pl.concat([nodal, *suppliers]).with_columns(pl.col("mw").round(3))


def hourly(frame: pl.DataFrame) -> pl.DataFrame:
    keys = [name for name in frame.columns if name != "mw"]
    by_hour = frame.with_columns(pl.col("start_utc").dt.truncate("1h"))
    return by_hour.group_by(keys, maintain_order=True).agg(pl.col("mw").mean().round(3))


def loss_derates(hourly_areas: pl.DataFrame, buses: pl.DataFrame) -> pl.DataFrame:
    """Losses grow with the square of load, so their share grows with load: 1.5% to 2.5%."""
    base = buses.group_by("zone").agg(pl.col("base_load_mw").sum())
    factor = 0.01 + 0.015 * pl.col("mw") / pl.col("base_load_mw")
    return hourly_areas.join(base, on="zone", maintain_order="left").select(
        "start_utc", "zone", factor=factor.round(5)
    )


def load_meters(hourly_served: pl.DataFrame, derates: pl.DataFrame) -> pl.DataFrame:
    with_losses = pl.col("mw") / (1 - pl.col("factor"))
    return hourly_served.join(derates, on=["start_utc", "zone"], maintain_order="left").select(
        "start_utc", "account", "pnode", kind=pl.lit("load"), mwh=with_losses.round(3)
    )
