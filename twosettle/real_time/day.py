"""Prices a day interval by interval, each from the state that the last one left."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import one_blas_thread
from twosettle.errors import MissingDataError, ResultRefusedError, SolveError
from twosettle.market.results import conformed, shortfall_warnings, unit_states
from twosettle.market.results.storage import with_storage
from twosettle.market.submissions import real_time_rejections
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time import fallback, results
from twosettle.real_time.desk import Desk
from twosettle.real_time.fallback import Fallback, assume_other_data, can_fall_back, fall_back
from twosettle.real_time.interval import Interval, IntervalRun
from twosettle.real_time.resuming import appended, last_interval
from twosettle.real_time.shortages import shortages
from twosettle.real_time.state import next_interval, read_state
from twosettle.tables import DayInputs, Results


@one_blas_thread()
def price(
    inputs: DayInputs,
    upstream: Results,
    *,
    resume: Results | None = None,
    through_utc: datetime | None = None,
    failed_intervals: Mapping[datetime, str] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Price the intervals that start before `through_utc`, and return their rows alone.

    `resume` is what the call before returned, be it yesterday's last. However the day is divided
    into calls, its rows are the same.
    """
    earlier = last_interval(resume or Results())
    count = sum(start < (through_utc or inputs.day.end_utc) for start in inputs.day.intervals())
    span = range(next_interval(inputs.day.start_utc, earlier), count)
    if not span:
        return Results()
    system = System(inputs, upstream)
    state = read_state(system, upstream, earlier)
    market = RealTimeMarket(Desk(system, upstream, failed_intervals or {}, state, span), span)
    for done in range(1, len(span) + 1):
        market.price_next()
        if on_progress is not None:
            on_progress(done, len(span))
    return market.results(earlier, upstream)


class RealTimeMarket:
    def __init__(self, desk: Desk, span: range) -> None:
        self._desk, self._span = desk, span
        self._solved: list[Interval] = []
        self._fallen: list[Fallback] = []

    def price_next(self) -> None:
        desk, state, conditions = self._desk, self._desk.state, self._desk.conditions
        index, load_case = state.interval, conditions.load_case[state.interval]
        if index in conditions.missing:
            self._fall_back(fall_back(desk, conditions.missing[index], MissingDataError))
        elif load_case == "none":
            self._fall_back(fall_back(desk, "no case was approved", ResultRefusedError))
        else:
            try:
                interval = self._solve("base" if conditions.is_supplied else load_case)
            except SolveError as error:
                if not can_fall_back(desk):
                    raise
                self._repeat(fall_back(desk, error.message, ResultRefusedError))
            else:
                state.notes.approved, state.load_mw = index, conditions.pnode_load_mw(index)
                state.notes.estimated_mw = conditions.estimated_total_mw(index)
                self._keep(interval)

    def _solve(self, load_case: str) -> Interval:
        """A solve that fails leaves the state as it was."""
        state = self._desk.state
        before, self._desk.loaded = (state.runs.copy(), replace(state.notes)), set()
        try:
            return IntervalRun(self._desk).run(load_case)
        except SolveError:
            state.runs, state.notes = before
            raise

    def _fall_back(self, fallen: Fallback) -> None:
        """An earlier case must neither hide a shortage nor prolong one."""
        desk, judged = self._desk, None
        if not desk.conditions.is_supplied:
            source, desk.loaded = assume_other_data(desk), set()
            with suppress(SolveError):
                if desk.state.notes.was_short or IntervalRun(desk).is_short():
                    why = f"{fallen.reason}; shortage was judged from {source}"
                    judged = replace(self._solve("base"), fallback=why)
        if judged:
            self._keep(judged)
        else:
            self._repeat(fallen)

    def _keep(self, interval: Interval) -> None:
        desk, notes, dispatch = self._desk, self._desk.state.notes, interval.solved.dispatch
        grid, network = desk.system.grid, desk.conditions.networks[interval.index]
        name = repr(([grid.branches[own] for own in sorted(network.out)], sorted(network.unloaded)))
        name += "".join(repr(grid.dc_lines.names[own]) for own in sorted(network.dc_out))
        # Topologies are numbered by their first use in the day, whichever call that fell in.
        notes.networks += [name] * (name not in notes.networks)
        dispatch.flows.topology.number = notes.networks.index(name)
        notes.priced_from, notes.load_case = interval.index, interval.load_case
        notes.limits, notes.was_short = sorted(desk.loaded), interval.in_shortage
        notes.slot_mw = desk.blocks.by_slot(dispatch.block_rows, dispatch.block_mw)
        desk.state.injection_mw = np.round(interval.injection_mw, 3)
        if desk.storage and interval.storage:
            desk.storage.advance(interval.storage)
        desk.tracker.advance(dispatch.online, dispatch.unit_mw)
        self._solved.append(interval)

    def _repeat(self, fallen: Fallback) -> None:
        state = self._desk.state
        state.notes.networks = state.notes.networks or ["yesterday's last"]
        state.notes.slot_mw = self._desk.blocks.by_slot(fallen.block_rows, fallen.block_mw)
        if self._desk.storage:
            self._desk.storage.advance(None)
        self._desk.tracker.advance(state.units.online, state.desired_mw)
        self._fallen.append(fallen)

    def _rows(self, earlier: Results) -> results.Tables:
        own = Results(conformed(results.tables(self._desk, self._solved)) if self._solved else {})
        if not self._fallen:
            return dict(own.tables)
        before = {name: earlier[name] for name in (*fallback.REPEATED, "shift_factors")}
        if self._span[0] == 0:
            for name in ("binding_constraints", "shift_factors"):
                before[name] = before[name].with_columns(topology=pl.lit(0, pl.Int64))
        known = dict(appended(Results(before), own).tables)
        repeats = fallback.tables(self._desk, self._fallen, self._span[0], known)
        if self._fallen[0].index == self._span[0]:
            repeats["shift_factors"] = before["shift_factors"]
        return {
            name: table.sort("start_utc", maintain_order=True) if "start_utc" in table else table
            for name, table in appended(own, Results(repeats)).tables.items()
        }

    def results(self, earlier: Results, upstream: Results) -> Results:
        desk, system, span = self._desk, self._desk.system, self._span
        starts_utc, rt = desk.conditions.intervals[span.start : span.stop], pl.lit("rt")
        tables = self._rows(earlier)
        hours = span[0] // INTERVALS_PER_HOUR, span[-1] // INTERVALS_PER_HOUR
        offers = desk.conditions.offers.table.filter(pl.col("period").is_between(*hours))
        # A spell that outlasts midnight begins again in the new day.
        open_spells = earlier["shortages"].filter(pl.col("start_utc") >= system.day.start_utc)
        requirements = Results(tables)["reserve_requirements"]
        estimated_loads, alerts = upstream["estimated_bus_loads"], upstream["emergency_notices"]
        tables |= {
            "emergency_notices": results.notices(system, starts_utc, self._solved, alerts),
            "offers_used": offers.with_columns(market=rt),
            "rejected_bids": real_time_rejections(system.inputs, starts_utc[0], starts_utc[-1]),
            "rt_bus_loads": results.with_estimated_loads(tables["rt_bus_loads"], estimated_loads),
            "shortages": shortages(starts_utc, requirements, desk.emergencies.events, open_spells),
            "emergency_events": desk.emergencies.events,
            "rt_state": desk.state.table(system),
        }
        if span.stop == len(desk.conditions.intervals):
            tables["unit_states"] = unit_states("rt", system.fleet, desk.state.units)
        if desk.storage:
            tables = with_storage(tables, desk.storage.tables())
        warnings = shortfall_warnings("real-time interval", system, tables) + system.warnings()
        warnings += results.warnings(system, self._solved, tables)
        return Results(conformed(tables), tuple(warnings))
