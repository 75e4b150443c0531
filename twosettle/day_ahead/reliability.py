"""The reliability commitment: units added after rebidding, to cover the load forecast.

It minimises the cost of having units online at their minimum, not of running them. Fast-start
units count as free capacity and are never committed here, since real time can start them.
"""

import numpy as np
import polars as pl

from twosettle.arrays import Flags, one_blas_thread, positions
from twosettle.day_ahead.alerts import alerts
from twosettle.day_ahead.horizon import plan_horizon
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.search import CommitmentSearch
from twosettle.errors import Finding, MissingDataError
from twosettle.market.blocks import Blocks, bid_blocks, response_blocks, transaction_blocks
from twosettle.market.entries import ABSENT
from twosettle.market.fleet import initial_states
from twosettle.market.offers import read_offers
from twosettle.market.periods import on_periods
from twosettle.market.regulation import Regulation
from twosettle.market.results import conformed
from twosettle.market.submissions import rejection_warnings, screen_rebids
from twosettle.market.system import System
from twosettle.tables import DayInputs, Results
from twosettle.text import count

# Energy costs only break ties here, and guide flows toward those of a real dispatch.
RUNNING_COST_WEIGHT = 0.001


@one_blas_thread()
def commit(inputs: DayInputs, upstream: Results) -> Results:
    rebids, rejected = screen_rebids(inputs, upstream["awards"])
    tables, warnings = {"rejected_bids": rejected}, rejection_warnings(rejected)
    if inputs.has("load_forecast"):
        system = System(inputs, upstream)
        model, scheduled = _model(system, upstream, rebids)
        added = _add_units(model, scheduled)
        hour, unit = np.nonzero(added)
        tables["reliability_commitments"] = pl.DataFrame(
            {
                "start_utc": pl.Series(model.horizon.hours).gather(hour),
                "unit": pl.Series(system.fleet.names).gather(unit),
            }
        )
        tables["emergency_notices"] = alerts(model)
        warnings += _uncovered_warnings(model)
    return Results(conformed(tables), tuple(warnings))


def _model(system: System, upstream: Results, rebids: pl.DataFrame) -> tuple[DayAheadModel, Flags]:
    inputs, fleet, hours = system.inputs, system.fleet, system.day.hours()
    schedules = upstream["schedules"].filter(market="da")
    if schedules.is_empty():
        raise MissingDataError(f"{system.day} has not cleared. Run `twosettle clear` first.")
    online = on_periods(schedules.filter("online", pl.col("unit").is_in(fleet.names)), hours)
    scheduled = np.zeros((len(hours), len(fleet.names)), dtype=bool)
    scheduled[online["period"].to_numpy(), positions(online["unit"], fleet.names)] = True
    offers = read_offers(inputs, fleet, hours, rebids)
    initial = initial_states(fleet, upstream, ("da",))
    forecast = _hourly_forecast(inputs)
    notified_at = system.settings.rebid_close
    horizon = plan_horizon(system, hours, offers, initial, forecast, notified_at, scheduled)
    interchange = on_periods(upstream["transaction_schedules"].filter(market="da"), hours)
    blocks = Blocks(
        system,
        bid_blocks(inputs, hours).clear(),
        transaction_blocks(interchange).with_columns(pays_congestion=True),
        response_blocks(inputs, hours).filter(kind="economic").with_columns(shutdown_cost=0),
    )
    name, regulation = "reliability commitment", Regulation.of(system)
    model = DayAheadModel(
        name, system, horizon, blocks, forecast, upstream, system.settings, regulation
    )
    return model, scheduled


def _hourly_forecast(inputs: DayInputs) -> pl.DataFrame:
    """Each hour's mean, from a forecast that may be finer."""
    hour = pl.col("start_utc") - inputs.day.start_utc
    rows = inputs["load_forecast"].with_columns(period=hour.dt.total_minutes() // 60)
    rows = rows.filter(
        pl.col("start_utc").is_between(inputs.day.start_utc, inputs.day.end_utc, "left")
    )
    by_start = rows.group_by("period", "start_utc", "pnode").agg(pl.col("mw").sum())
    return (
        by_start.sort("start_utc")
        .group_by("period", "pnode")
        .agg(pl.col("mw").mean())
        .sort("period", "pnode")
    )


def _add_units(model: DayAheadModel, scheduled: Flags) -> Flags:
    program, columns, quick = model.program, model.columns, model.system.fleet.quick
    matched = columns.hot_starts[quick[columns.hot_starts[:, 1]], 2]
    responses = model.block_columns[model.blocks.is_response]
    quick_costs = (columns.online[:, quick].ravel(), columns.start[:, quick].ravel(), matched)
    regulating = (p.regulation_rows.columns for p in model.periods if p.regulation_rows)
    running = np.concatenate([columns.steps, responses, *quick_costs, *regulating])
    running = running[running != ABSENT]
    program.set_costs(running, program.cost[running] * RUNNING_COST_WEIGHT)

    slow = columns.online[:, ~quick].ravel()
    lower, upper = program.lower[slow], program.upper[slow]
    if _covers_forecast(model, slow, lower):
        return np.zeros_like(scheduled)
    # The gap applies to the cost of what is added, not of what the market already committed.
    program.offset -= float(program.cost[slow] @ lower)
    program.set_bounds(slow, lower, upper)
    settings = model.system.settings
    CommitmentSearch(model, slow, max(settings.mip_gap, settings.reliability_gap)).run(exact=False)
    return (program.values[columns.online] > 0.5) & ~scheduled & ~quick


def _covers_forecast(model: DayAheadModel, slow: np.ndarray, committed: np.ndarray) -> bool:
    model.program.set_bounds(slow, committed, committed)
    model.program.reduce()
    model.solve(exact=False)
    return bool(model.shortfall_mw().max() < 1e-3)


def _uncovered_warnings(model: DayAheadModel) -> list[Finding]:
    unserved_mw = np.array(
        [model.program.values[p.grid_rows.unserved].sum() for p in model.periods]
    )
    if unserved_mw.max() < 1e-3:
        return []
    worst_utc = model.horizon.hours[int(unserved_mw.argmax())]
    hours = count(int((unserved_mw >= 1e-3).sum()), "hour")
    message = (
        f"No commitment covers the load forecast in {hours}. The "
        f"worst is {model.system.day.label(worst_utc)}, {unserved_mw.max():,.3f} MW short."
    )
    return [Finding("forecast_not_covered", message, severity="warn", start_utc=worst_utc)]
