"""Clears the day-ahead market: commitment, dispatch run, pricing run."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import one_blas_thread
from twosettle.day_ahead.awards import award_rows, serve_fixed_demand
from twosettle.day_ahead.horizon import plan_horizon
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.pricing import price_hours
from twosettle.day_ahead.search import Proof
from twosettle.day_ahead.storage_search import search_one_way
from twosettle.errors import Finding
from twosettle.market.blocks import (
    Blocks,
    bid_blocks,
    is_fixed_demand,
    response_blocks,
    transaction_blocks,
)
from twosettle.market.fleet import initial_states
from twosettle.market.offers import read_offers
from twosettle.market.period import read_dispatch
from twosettle.market.periods import on_periods
from twosettle.market.prices import bus_prices
from twosettle.market.results import (
    Solved,
    conformed,
    market_tables,
    shortfall_warnings,
    unit_states,
)
from twosettle.market.results.storage import with_storage
from twosettle.market.submissions import day_ahead_rejections, in_time
from twosettle.market.system import System
from twosettle.settings import Settings
from twosettle.tables import DayInputs, Results


@one_blas_thread()
def clear(inputs: DayInputs, upstream: Results) -> Results:
    system, settings = System(inputs, upstream), inputs.settings
    hours, warnings = _horizon_hours(inputs)
    awarded_hours = len(inputs.day.hours())
    offers = read_offers(inputs, system.fleet, hours)
    initial = initial_states(system.fleet, upstream, ("da",))
    demand = on_periods(in_time(inputs, "bids"), hours).filter(kind="demand")
    horizon = plan_horizon(system, hours, offers, initial, demand, settings.results_by)
    demand = demand.filter(is_fixed_demand()).sort("period", "pnode", "mw")
    blocks, penalties = _blocks(system, hours), _dispatch_settings(settings)
    model = DayAheadModel("day-ahead market", system, horizon, blocks, demand, upstream, penalties)

    integers = np.concatenate([model.columns.online.ravel(), model.columns.jumps, model.reducing])
    proof = search_one_way(model, integers, settings.mip_gap)
    proof = _without_tie_breaks(model, proof)
    periods = model.periods[:awarded_hours]
    dispatches = [read_dispatch(period, model.program.values) for period in periods]
    demand, dispatches = serve_fixed_demand(model, demand, dispatches)
    stored = model.storage.results(model.program)
    pricings = price_hours(model, awarded_hours)

    solved = [
        Solved.of(period, dispatch, pricing, bus_prices(pricing, dispatch.flows, settings))
        for period, dispatch, pricing in zip(periods, dispatches, pricings, strict=True)
    ]
    tables = market_tables("da", system, model.blocks, model.reserves, offers, solved)
    for dispatch in dispatches:
        initial.advance(dispatch.online, dispatch.unit_mw, 1)
    tables["unit_states"] = unit_states("da", system.fleet, initial)
    tables = with_storage(tables, dict(stored.tables))
    tables["awards"] = award_rows(tables["schedules"], model.blocks, dispatches, demand)
    tables["clearings"] = pl.DataFrame([{**vars(proof), "gap": proof.gap}])
    tables["rejected_bids"] = day_ahead_rejections(inputs)
    tables["aggregate_da_factors"] = upstream["aggregate_da_factors"]
    warnings += [*system.warnings(), *stored.warnings]
    warnings += shortfall_warnings("day-ahead hour", system, tables) + _gap_warnings(
        proof, settings.mip_gap
    )
    return Results(conformed(tables), tuple(warnings))


def _dispatch_settings(settings: Settings) -> Settings:
    """A dearer overload must not make shedding load the cheaper way out."""
    if (penalty := settings.da_dispatch_penalty) is None:
        return settings
    unserved = settings.unserved_penalty * max(penalty / settings.transmission_penalty, 1)
    return settings.model_copy(
        update={"transmission_penalty": penalty, "unserved_penalty": unserved}
    )


def _horizon_hours(inputs: DayInputs) -> tuple[list[datetime], list[Finding]]:
    """Look ahead only as far as there is demand: an empty tomorrow would shut every unit down."""
    hours, today = inputs.day.hours(inputs.settings.look_ahead_h), len(inputs.day.hours())
    with_demand = set(in_time(inputs, "bids").filter(kind="demand")["start_utc"])
    seen = next((i for i in range(today, len(hours)) if hours[i] not in with_demand), len(hours))
    if seen == len(hours):
        return hours, []
    message = (
        f"There are no demand bids for {inputs.day.label(hours[seen])}, so the commitment "
        f"looked {seen - today} of {len(hours) - today} hours ahead."
    )
    remedy = "Add bids for those hours, or lower look_ahead_h."
    return hours[:seen], [Finding("look_ahead_cut", message, remedy, "warn", "bids")]


def _blocks(system: System, hours: list[datetime]) -> Blocks:
    inputs = system.inputs
    transactions = in_time(inputs, "transactions").filter(market="da", emergency=False)
    return Blocks(
        system,
        bid_blocks(inputs, hours),
        transaction_blocks(on_periods(transactions, hours)),
        response_blocks(inputs, hours).filter(kind="economic"),
    )


def _without_tie_breaks(model: DayAheadModel, proof: Proof) -> Proof:
    extra = sum(
        period.reserve_rows.tie_break_cost() + period.grid_rows.shifters.tie_break_cost()
        for period in model.periods
    )
    return replace(proof, cost=proof.cost - extra, bound=proof.bound - extra)


def _gap_warnings(proof: Proof, mip_gap: float) -> list[Finding]:
    if proof.gap <= mip_gap + 1e-7:
        return []
    cause = "reached time_limit_s" if proof.hit_time_limit else "could prove no more"
    message = (
        f"The commitment {cause}: its gap is {proof.gap:.4%}, where {mip_gap:.4%} was asked for."
    )
    remedy = "The schedule is feasible. For a better one, raise time_limit_s and clear again."
    return [Finding("gap_not_reached", message, remedy if proof.hit_time_limit else "", "warn")]
