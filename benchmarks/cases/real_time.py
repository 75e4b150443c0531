"""The first hour of real time on a PGLib network."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from benchmarks.cases.security import EMERGENCY_RATIO, contingencies
from twosettle.importers.case_writer import write_case
from twosettle.importers.matpower import matpower_case
from twosettle.market_time import OperatingDay

DAY = date(2024, 7, 10)
# Load rises by 3% in the hour, up to the base case.
FACTORS = [round(0.97 + 0.03 * step / 11, 5) for step in range(12)]


def write(network: Path, to: Path, contingency_count: int = 0) -> None:
    """With contingencies, losses are on too."""
    case = matpower_case(network, DAY)
    starts = OperatingDay(DAY, str(case.settings["timezone"])).intervals()[: len(FACTORS)]
    shape = pl.DataFrame({"start_utc": starts, "factor": FACTORS})
    first_hour = case.tables["rt_load"].filter(start_utc=starts[0]).drop("start_utc")
    # Only customers' load follows the shape: not shunts, pumps or negative loads.
    scaled = case.tables["buses"].select(pnode="bus", scaled_mw=pl.col("base_load_mw").clip(0))
    is_customer = pl.col("account").str.starts_with("LOAD")
    mw = pl.col("mw") + is_customer * pl.col("scaled_mw") * (pl.col("factor") - 1)
    rt_load = shape.join(first_hour.join(scaled, on="pnode"), how="cross")
    tables = {**case.tables, "rt_load": rt_load.select("start_utc", "account", "pnode", mw=mw)}
    settings = dict(case.settings)
    if contingency_count:
        emergency = pl.col("limit_mw") * EMERGENCY_RATIO
        tables["branches"] = tables["branches"].with_columns(emergency_limit_mw=emergency)
        tables["contingencies"] = contingencies(tables["branches"], contingency_count)
        settings |= {"losses": True, "contingencies": "listed"}
    else:
        # PyPSA's limits are hard, and some cost far more to keep than the usual penalty.
        settings |= {"transmission_penalty": 1e6, "unserved_penalty": 1e7}
    write_case(to, replace(case, tables=tables, settings=settings))
