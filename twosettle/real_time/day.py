"""Prices a day interval by interval, each from the state that the last one left."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from twosettle.arrays import one_blas_thread
from twosettle.errors import (
    Finding,
    MissingDataError,
    ResultRefusedError,
    SolveError,
    TwosettleError,
)
from twosettle.market.fleet import initial_states
from twosettle.market.reserves import Reserves
from twosettle.market.results import conformed, market_tables, shortfall_warnings, unit_states
from twosettle.market.system import System
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time import results
from twosettle.real_time.actual import SuppliedConstraints
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.real_time.conditions import Conditions
from twosettle.real_time.emergencies import Emergencies
from twosettle.real_time.interval import Interval, IntervalRun
from twosettle.real_time.model import RealTimeModel
from twosettle.real_time.plan import Plan
from twosettle.real_time.unit_tracker import UnitTracker
from twosettle.tables import DayInputs, Results


@one_blas_thread()
def price(
    inputs: DayInputs,
    upstream: Results,
    *,
    through_utc: datetime | None = None,
    failed_intervals: Mapping[datetime, str] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Price the intervals that start before `through_utc`. A longer call repeats a shorter one."""
    market = RealTimeMarket(System(inputs, upstream), upstream, failed_intervals or {})
    count = sum(start < (through_utc or inputs.day.end_utc) for start in inputs.day.intervals())
    for done in range(1, count + 1):
        market.price_next()
        if on_progress is not None:
            on_progress(done, count)
    return market.results() if count else Results()


class RealTimeMarket:
    def __init__(self, system: System, upstream: Results, failed: Mapping[datetime, str]) -> None:
        self._system = system
        self._conditions = Conditions(system, upstream, failed)
        self._plan = Plan(system, self._conditions, upstream)
        states = initial_states(system.fleet, upstream, ("rt", "da"))
        self._tracker = UnitTracker(system.fleet, self._conditions, self._plan, states)
        self._blocks = RealTimeBlocks(system, upstream)
        self._emergencies = Emergencies(system)
        self._reserves = Reserves(system, system.day.hours(), self._emergencies.zones)
        self._supplied = SuppliedConstraints(system)
        self._model: RealTimeModel | None = None
        self._slot_mw = np.zeros(len(self._blocks.slot_rows))
        self._intervals: list[Interval] = []

    def price_next(self) -> None:
        index, conditions = len(self._intervals), self._conditions
        if index in conditions.missing:
            interval = self._fall_back(index, conditions.missing[index], MissingDataError)
        elif conditions.load_case[index] == "none":
            interval = self._fall_back(index, "no case was approved", ResultRefusedError)
        else:
            try:
                interval = self._solve(index)
            except SolveError as error:
                self._model = None
                if not self._can_fall_back(index):
                    raise
                interval = self._fall_back(index, error.message, ResultRefusedError)
        dispatch = interval.solved.dispatch
        self._slot_mw[:] = 0
        self._slot_mw[self._blocks.slot[dispatch.block_rows]] = dispatch.block_mw
        self._tracker.order_starts(index, interval.ordered)
        self._tracker.advance(index, dispatch.online, dispatch.unit_mw)
        self._intervals.append(interval)

    def _solve(self, index: int) -> Interval:
        network = self._system.limits(self._conditions.branches_out[index])
        if self._model is None or self._model.grid_rows.limits is not network:
            self._model = RealTimeModel(
                self._system, self._conditions, self._plan, self._blocks, self._reserves, network
            )
        interval = self._run(self._model, index, defer_stops=False)
        # No operator sheds load to let a unit go home on time.
        unserved_mw = interval.solved.dispatch.flows.unserved_mw.sum()
        if unserved_mw >= 1e-3 and interval.envelope.leaving.any():
            deferred = self._run(self._model, index, defer_stops=True)
            if deferred.solved.dispatch.flows.unserved_mw.sum() < unserved_mw - 1e-3:
                return deferred
        return interval

    def _run(self, model: RealTimeModel, index: int, *, defer_stops: bool) -> Interval:
        envelope = self._tracker.envelope(index, defer_stops=defer_stops)
        model.set_up(index, envelope, self._slot_mw > 0)
        return IntervalRun(model, self._conditions, self._emergencies, self._supplied, index).run()

    def _can_fall_back(self, index: int) -> bool:
        most = self._system.settings.max_fallback_intervals
        return bool(self._intervals) and index - self._intervals[-1].priced_from <= most

    def _fall_back(self, index: int, reason: str, refusal: type[TwosettleError]) -> Interval:
        """Repeat the latest approved case. Fixed transactions still follow their own schedule."""
        start_utc, blocks = self._conditions.intervals[index], self._blocks
        if not self._can_fall_back(index):
            most = self._system.settings.max_fallback_intervals
            limit = (
                f"{most} intervals in a row have already fallen back"
                if index
                else "no earlier case exists"
            )
            message = (
                f"{self._system.day.label(start_utc)} cannot be priced: {reason}, and {limit}."
            )
            finding = Finding(
                "fallback_limit", message, "Supply or approve the interval.", start_utc=start_utc
            )
            raise refusal(f"Real-time pricing of {self._system.day} is refused.", [finding])
        last = self._intervals[-1]
        rows = blocks.in_hour(index // INTERVALS_PER_HOUR)
        held_mw = np.clip(self._slot_mw[blocks.slot[rows]], blocks.least_mw[rows], blocks.mw[rows])
        block_mw = np.where(blocks.firm[rows] & ~blocks.curtailable[rows], blocks.mw[rows], held_mw)
        dispatch = replace(last.solved.dispatch, block_rows=rows, block_mw=block_mw)
        solved = replace(last.solved, start_utc=start_utc, dispatch=dispatch)
        return replace(
            last, solved=solved, cases=[], ordered=np.zeros_like(last.ordered), fallback=reason
        )

    def results(self) -> Results:
        system, conditions, intervals = self._system, self._conditions, self._intervals
        solved = [interval.solved for interval in intervals]
        tables = market_tables(
            "rt", system, self._blocks, self._reserves, conditions.offers, solved
        )
        tables |= results.tables(system, conditions, self._plan, self._blocks, intervals, tables)
        tables["shortages"] = self._emergencies.shortages(self._reserves, solved)
        tables["emergency_events"] = self._emergencies.events
        if len(intervals) == len(conditions.intervals):
            tables["unit_states"] = unit_states("rt", system.fleet, self._tracker.states)
        warnings = shortfall_warnings("real-time interval", system, tables) + system.warnings()
        return Results(
            conformed(tables), tuple(warnings + results.warnings(system, intervals, tables))
        )
