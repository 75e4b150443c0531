"""Turns solved hours or intervals into the result tables that both markets publish."""

import polars as pl

from twosettle.contracts import result_contracts
from twosettle.market.blocks import Blocks
from twosettle.market.offers import Offers
from twosettle.market.reserves import Reserves
from twosettle.market.results import dc_lines, network, reserve, resources
from twosettle.market.results.resources import unit_states
from twosettle.market.results.shortfalls import shortfall_warnings
from twosettle.market.results.solved import Solved
from twosettle.market.submissions import real_time_rejections
from twosettle.market.system import System

__all__ = ["Solved", "conformed", "market_tables", "shortfall_warnings", "unit_states"]


def market_tables(
    market: str,
    system: System,
    blocks: Blocks,
    reserves: Reserves,
    offers: Offers,
    solved: list[Solved],
) -> dict[str, pl.DataFrame]:
    tables = {
        **network.tables(system, solved),
        **dc_lines.tables(system, solved),
        **resources.tables(system, blocks, solved),
        **reserve.tables(reserves, solved),
        "offers_used": offers.table.filter(pl.col("start_utc") <= solved[-1].start_utc),
    }
    if market == "rt":
        span = solved[0].start_utc, solved[-1].start_utc
        tables["rejected_bids"] = real_time_rejections(system.inputs, *span)
    return {name: table.with_columns(market=pl.lit(market)) for name, table in tables.items()}


def conformed(tables: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    contracts = result_contracts()
    return {name: contracts[name].conform(table) for name, table in tables.items()}
