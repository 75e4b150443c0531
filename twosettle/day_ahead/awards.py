"""Day-ahead awards, from the dispatch run's MW."""

from dataclasses import replace

import numpy as np
import polars as pl

from twosettle.arrays import floats, positions
from twosettle.day_ahead.model import DayAheadModel
from twosettle.market.blocks import Blocks
from twosettle.market.period import Dispatch
from twosettle.market.pnodes import off_dead_buses

_KEY = ["start_utc", "account", "kind", "pnode", "source", "unit"]


def serve_fixed_demand(
    model: DayAheadModel, demand: pl.DataFrame, dispatches: list[Dispatch]
) -> tuple[pl.DataFrame, list[Dispatch]]:
    """Cut fixed demand by what could not be served, so that nobody pays for it."""
    demand = demand.filter(pl.col("period") < len(dispatches))
    served_share, served = np.ones(model.pnode_load_mw.shape), []
    for hour, dispatch in enumerate(dispatches):
        period, flows = model.periods[hour], dispatch.flows
        if flows.unserved_mw.any():
            load_mw = period.grid_rows.load_mw
            weights = off_dead_buses(period.weights, flows.topology, buses_too=False)
            cut = np.divide(
                flows.unserved_mw, load_mw, out=np.zeros(len(load_mw)), where=load_mw > 0
            )
            served_share[hour] -= weights @ np.minimum(cut, 1)
            cut_mw = (model.pnode_load_mw[hour] * (1 - served_share[hour])) @ weights
            dispatch = replace(
                dispatch, flows=replace(flows, withdrawn_mw=flows.withdrawn_mw - cut_mw)
            )
        served.append(dispatch)
    share = served_share[
        demand["period"].to_numpy(), positions(demand["pnode"], model.system.pnodes.names)
    ]
    return demand.with_columns(mw=floats(demand["mw"]) * share), served


def award_rows(
    schedules: pl.DataFrame, blocks: Blocks, dispatches: list[Dispatch], demand: pl.DataFrame
) -> pl.DataFrame:
    generation = schedules.filter("online").select(
        "start_utc", "account", "unit", "mw", kind=pl.lit("generation"), pnode="bus"
    )
    rows = np.concatenate([dispatch.block_rows for dispatch in dispatches])
    mw = np.concatenate([dispatch.block_mw for dispatch in dispatches])
    cleared = blocks.table[rows].with_columns(mw=mw).filter(table="bids")
    bids = [part.select(*_KEY[:-1], "mw") for part in (cleared, demand)]
    awards = pl.concat([generation, *bids], how="diagonal_relaxed")
    awards = awards.group_by(_KEY, maintain_order=True).agg(pl.col("mw").sum().round(3))
    return awards.filter(pl.col("mw") != 0).sort(_KEY)
