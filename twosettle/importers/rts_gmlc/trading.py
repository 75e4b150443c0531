"""Invented bids, transactions, demand response and FTRs, and the reserve requirements."""

import calendar
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from twosettle.importers.case_writer import each_start
from twosettle.importers.rts_gmlc.invention import draw
from twosettle.importers.rts_gmlc.source import TIMEZONE, Source

_LOCAL_HOUR = (
    pl.col("start_utc").dt.replace_time_zone("UTC").dt.convert_time_zone(TIMEZONE).dt.hour()
)
_ON_PEAK = _LOCAL_HOUR.is_between(7, 22)

# Account, kind, pnode, source, and the ranges of MW and price.
_VIRTUALS = (
    ("TRADER_A", "inc", "HUB", None, (10, 40), (22, 32)),
    ("TRADER_A", "inc", "122", None, (10, 30), (15, 28)),
    ("TRADER_A", "dec", "RESID_AGG_2", None, (10, 40), (20, 30)),
    ("TRADER_B", "dec", "HUB", None, (10, 40), (18, 30)),
    ("TRADER_B", "utc", "HUB", "317", (5, 25), (0, 4)),
    ("TRADER_B", "utc", "RESID_AGG_1", "303", (5, 25), (0, 4)),
)
_FTRS = (
    ("UTILITY_1", "121", "RESID_AGG_1", 150, "obligation", "24h"),
    ("UTILITY_1", "107", "RESID_AGG_1", 150, "obligation", "24h"),
    ("UTILITY_2", "223", "RESID_AGG_2", 150, "obligation", "24h"),
    ("UTILITY_3", "321", "RESID_AGG_3", 150, "obligation", "24h"),
    ("RETAILER_A", "HUB", "RESID_AGG_2", 60, "obligation", "on_peak"),
    ("WIND_CO", "122", "HUB", 450, "obligation", "off_peak"),
    ("WIND_CO", "317", "HUB", 450, "option", "24h"),
    ("HYDRO_CO", "122", "HUB", 100, "obligation", "24h"),
    ("TRADER_A", "HUB", "208", 20, "option", "24h"),
    ("TRADER_B", "HUB", "122", 20, "obligation", "24h"),
)


def bids(forecast: pl.DataFrame) -> pl.DataFrame:
    """Each customer bids a little under its forecast as fixed demand, and 2% more at a price."""
    accounts = forecast["account"].unique()
    cover = pl.col("account").replace_strict({a: draw(0.94, 0.98, "cover", a) for a in accounts})
    price = pl.col("account").replace_strict({a: draw(24, 36, "price", a) for a in accounts})
    demand = forecast.select("start_utc", "account", "pnode", "mw", kind=pl.lit("demand"))
    fixed = demand.with_columns((pl.col("mw") * cover).round(1))
    priced = demand.with_columns((pl.col("mw") * 0.02).round(1), price=price.round(2))
    hours = forecast["start_utc"].unique().sort().to_list()
    return pl.concat([fixed, priced, _virtual_bids(hours)], how="diagonal")


def _virtual_bids(hours: Sequence[datetime]) -> pl.DataFrame:
    rows = []
    for hour in hours:
        for number, (*bid, mw_range, price_range) in enumerate(_VIRTUALS):
            mw = round(draw(*mw_range, "virtual mw", number, hour), 1)
            price = round(draw(*price_range, "virtual price", number, hour), 2)
            rows.append((hour, *bid, mw, price))
    columns = ["start_utc", "account", "kind", "pnode", "source", "mw", "price"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def transactions(hours: Sequence[datetime]) -> pl.DataFrame:
    columns = ["transaction", "account", "kind", "source", "sink", "mw", "price", "seller"]
    rows: list[tuple[object, ...]] = [
        ("IMPORT_1", "TRADER_A", "import", "EAST_TIE", "HUB", 50.0, None, None),
        ("IMPORT_2", "TRADER_A", "import", "EAST_TIE", "HUB", 100.0, 65.0, None),
        ("IMPORT_3", "TRADER_B", "import", "WEST_TIE", "HUB", 100.0, 140.0, None),
        ("EXPORT_1", "TRADER_B", "export", "HUB", "WEST_TIE", 40.0, None, None),
        ("BILATERAL_1", "RETAILER_A", "bilateral", "HUB", "RESID_AGG_1", 100.0, None, "GENCO_A"),
    ]
    return each_start(hours, pl.DataFrame(rows, schema=columns, orient="row"))


def demand_response(hours: Sequence[datetime]) -> pl.DataFrame:
    columns = ["resource", "account", "pnode", "mw", "price", "shutdown_cost"]
    rows = [
        ("MILL_FURNACE", "MILL", "114", 15, 60, 400),
        ("COOLING_2", "RESPONSE_CO", "RESID_AGG_2", 20, 26, 100),
        ("PUMPS_3", "RESPONSE_CO", "RESID_AGG_3", 15, 45, 150),
    ]
    return each_start(hours, pl.DataFrame(rows, schema=columns, orient="row")).filter(_ON_PEAK)


def ftrs(days: Sequence[date]) -> pl.DataFrame:
    """The same monthly rights in each month."""
    rows = []
    for first in sorted({day.replace(day=1) for day in days}):
        last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
        rows += [(f"{first:%Y%m}_{n}", first, last, *ftr) for n, ftr in enumerate(_FTRS, 1)]
    columns = ["ftr", "first_day", "last_day", "account", "source", "sink", "mw", "type", "period"]
    return pl.DataFrame(rows, schema=columns, orient="row")


def reserve_curves(source: Source, days: Sequence[date]) -> pl.DataFrame:
    areas = pl.concat(source.forecast(f"Reserves/regional_Spin_Up_R{n}", days) for n in (1, 2, 3))
    spin = areas.group_by("start_utc", maintain_order=True).agg(pl.col("mw").sum())
    largest_unit_mw = source.table("gen").filter(Category="Nuclear")["PMax MW"].max()
    mw = pl.col("mw")
    # The cheap last step keeps spare units online for the swings of the five-minute data.
    steps = (
        ("synchronized", "RTO", spin, mw, 850),
        ("synchronized", "RTO", spin, mw * 0.1, 300),
        ("synchronized", "RTO", spin, pl.lit(190.0), 25),
        ("primary", "RTO", spin, mw * 1.5, 850),
        ("thirty_minute", "RTO", spin, mw + largest_unit_mw, 850),
        ("synchronized", "AREA_3", areas.filter(name="Spin_Up_R3"), mw, 850),
    )
    return pl.concat(
        frame.select(
            "start_utc", product=pl.lit(product), zone=pl.lit(zone), mw=width.round(1), price=price
        )
        for product, zone, frame, width, price in steps
    )
