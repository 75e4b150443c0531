"""One five-minute interval: the look-ahead, load cases, the dispatch run and the pricing run."""

from dataclasses import dataclass, replace

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.availability import Status
from twosettle.market.curves import Curves
from twosettle.market.notices import TRACE_MW, Notice
from twosettle.market.period import Dispatch, read_dispatch
from twosettle.market.prices import Prices, Pricing, bus_prices
from twosettle.market.pricing_run import commitment_cost_share, run_pricing
from twosettle.market.regulation_rows import RegulationResult
from twosettle.market.results import Solved
from twosettle.network.limits import Constraint
from twosettle.real_time.actual import flows_with
from twosettle.real_time.curtailment import curtail
from twosettle.real_time.desk import Desk
from twosettle.real_time.ex_post import (
    eligible_movers,
    not_following,
    price_ex_post,
    straying_blocks,
)
from twosettle.real_time.look_ahead import look_ahead
from twosettle.real_time.model import RealTimeModel
from twosettle.real_time.pinned import pinned_for_constraints
from twosettle.real_time.storage.movers import StorageExPost
from twosettle.real_time.storage.tracker import Instructions
from twosettle.real_time.unit_tracker import Envelope

LOAD_CASES = {"low": -1, "base": 0, "high": 1}
EXCLUSIONS = [
    "",
    "must_run",
    "condensing",
    "manual",
    "starting",
    "stopping",
    "fixed_output",
    "not_following",
    "ordered_off",
]


@dataclass(frozen=True)
class Interval:
    index: int
    solved: Solved
    load_case: str
    # load case, approved, load, generation, unserved, dispatch rate
    cases: list[tuple[str, bool, float, float, float, float]]
    curves: Curves
    envelope: Envelope
    causes: np.ndarray  # (cause, constraint, facility) by units
    moved_early: Ints
    injection_mw: Floats
    dispatch_rates: Prices
    load_mw: Floats
    loaded_buses: Ints  # those of `rt_load`'s rows, even at 0 MW
    exclusion: np.ndarray  # by unit, an index into EXCLUSIONS
    straying: Ints  # the rows of the blocks that ex-post pricing left out
    kept_pricing_run: bool
    in_shortage: bool
    notices: list[Notice]
    storage: Instructions | None
    regulation: RegulationResult | None
    fallback: str | None = None


class IntervalRun:
    def __init__(self, desk: Desk) -> None:
        """The run of the state's next interval."""
        self._model, self._interval = RealTimeModel(desk), desk.state.interval
        self._conditions, self._emergencies = desk.conditions, desk.emergencies
        self._supplied = desk.supplied
        self._stored: Instructions | None = None
        self._period, self._settings = self._model.period, desk.system.settings
        self._in_action = desk.emergencies.zones_in_action(self._period.start_utc, desk.reserves)
        self._regulating_mw = np.zeros(len(desk.system.fleet.names))

    def is_short(self) -> bool:
        """Whether the commitment as it stands leaves a shortage. The run is then spent."""
        self._model.begin(1)
        return self._in_shortage(read_dispatch(self._period, self._model.program.values))

    def run(self, approved: str = "base") -> Interval:
        model, conditions, period = self._model, self._conditions, self._period
        runs, in_action = model.desk.state.runs, self._in_action
        model.begin(1 + self._settings.load_case_bias * LOAD_CASES[approved])
        notices = [] if conditions.is_supplied else look_ahead(model)
        runs.explain(conditions.orders(self._interval)[0], "operator")
        cases = self._dispatch(approved)
        moved_early, injection_mw = model.moved_early(), model.grid_rows.injection_mw()
        model.desk.watch([model])
        dispatch = read_dispatch(period, model.program.values)
        rates = Pricing(*model.grid_rows.marginal_costs(model.program.row_duals()), np.zeros(0))
        dispatch_rates = bus_prices(rates, dispatch.flows, self._settings)
        if model.regulation_rows:
            self._regulating_mw = model.regulation_rows.begin_pricing()
        if model.storage_rows:
            self._stored = model.storage_rows.begin_pricing(self._settings.offer_price_cap)
        relaxed = self._relax_fast_starts(dispatch)
        pricing = self._pricing_run(dispatch, in_action)
        regulation = model.regulation_rows.result() if model.regulation_rows else None

        binding = list(rates.shadow_prices)
        dispatch = self._as_it_happened(dispatch)
        if conditions.is_supplied:
            limits = self._supplied.binding(self._interval, model.grid_rows.limits, dispatch.flows)
            binding = [model.grid_rows.limits.constraint(limit) for limit in limits]
        in_shortage = self._in_shortage(dispatch)
        ex_post = self._settings.rt_pricing == "ex_post" and not in_shortage
        if ex_post:
            relaxed, binding = pinned_for_constraints(model, dispatch, binding)
        exclusion, kept = self._exclusions(dispatch, relaxed, ex_post), False
        straying = np.zeros(0, dtype=np.int64)
        if ex_post:
            straying = straying_blocks(model.blocks, dispatch, self._settings)
            dispatch, pricing, kept = self._price_ex_post(
                dispatch, exclusion, relaxed, straying, binding, pricing
            )
        elif in_action.any():
            pricing = self._emergencies.add_penalties(
                pricing, dispatch.flows, model.reserves, period.hour, in_action
            )
        solved = Solved.of(
            period, dispatch, pricing, bus_prices(pricing, dispatch.flows, self._settings)
        )
        load_case = "supplied" if conditions.is_supplied else approved
        return Interval(
            self._interval,
            solved,
            load_case,
            cases,
            period.curves,
            model.envelope,
            np.stack([runs.cause, runs.constraint, runs.facility]),
            moved_early,
            injection_mw,
            dispatch_rates,
            model.base_load_mw,
            np.flatnonzero(conditions.has_load(self._interval) @ abs(model.load_weights)),
            exclusion,
            straying,
            kept,
            in_shortage,
            notices,
            self._stored,
            regulation,
        )

    def _dispatch(self, approved: str) -> list[tuple[str, bool, float, float, float, float]]:
        """Solve each load case on the approved one's commitment, and leave that one solved."""
        model, bias = self._model, self._settings.load_case_bias
        cases = []
        others = [] if self._conditions.is_supplied or not bias else list(LOAD_CASES)
        for name in [*(other for other in others if other != approved), approved]:
            model.serve(1 + bias * LOAD_CASES[name])
            model.solve(exact=name == approved)
            if name == approved:
                curtail(model)
            values, rows = model.program.values, model.grid_rows
            energy = rows.marginal_costs(model.program.row_duals())[0]
            rate = energy[rows.topology.by_island(rows.load_mw).argmax()]
            made_mw = model.units.mw(values).sum() + values[self._period.storage.mw].sum()
            totals = (rows.load_mw.sum(), made_mw, values[rows.unserved].sum())
            cases.append((name, name == approved, *totals, rate))
        return [] if self._conditions.is_supplied else cases

    def _relax_fast_starts(self, dispatch: Dispatch) -> Flags:
        model, period = self._model, self._period
        relaxed = dispatch.online & model.relaxable & (period.limits.status == Status.ECONOMIC)
        relaxed &= ~model.envelope.stopping & self._settings.fast_start_pricing
        if relaxed.any():
            program, online = model.program, model.units.online
            model.commit(dispatch.online & ~relaxed, dispatch.online)
            share = commitment_cost_share(
                period, program.cost[online], self._settings.offer_price_cap
            )
            program.set_costs(online, program.cost[online] * share)
            model.reserve_rows.keep_online(relaxed)
            for steps in model.sloped:
                steps.widen()
        return relaxed

    def _pricing_run(self, dispatch: Dispatch, in_action: Flags) -> Pricing:
        model, period = self._model, self._period
        for steps in model.steps:
            steps.cap_prices(self._settings.offer_price_cap)
        model.price_holds()
        # A reduction that its shutdown cost kept from beginning is not on offer.
        model.program.set_bounds(
            period.block_columns[(model.hurdle > 0) & (dispatch.block_mw == 0)], 0, 0
        )
        model.reserve_rows.waive(in_action[model.reserves.requirement_zone])
        steady = np.zeros_like(dispatch.online)
        return run_pricing(
            model.system,
            model.program,
            model.coupling,
            [period],
            model.blocks,
            model.sloped,
            [steady],
        )[0]

    def _as_it_happened(self, dispatch: Dispatch) -> Dispatch:
        """Put back what a load case or control error moved, and any supplied instructions."""
        model, flows = self._model, dispatch.flows
        bias_mw = model.grid_rows.load_mw - model.base_load_mw
        flows = replace(flows, withdrawn_mw=flows.withdrawn_mw - bias_mw)
        if not self._conditions.is_supplied:
            return replace(dispatch, flows=flows)
        desired_mw = self._conditions.supplied_mw[self._interval]
        flows = flows_with(
            flows, self._by_bus(desired_mw - dispatch.unit_mw), new_loss_factors=False
        )
        return replace(dispatch, unit_mw=desired_mw, flows=flows)

    def _by_bus(self, unit_mw: Floats) -> Floats:
        system = self._model.system
        return np.bincount(system.fleet.bus, unit_mw, len(system.grid.buses)).astype(float)

    def _actual_mw(self, dispatch: Dispatch) -> Floats:
        actual_mw = self._conditions.actual_mw[self._interval]
        return np.where(np.isnan(actual_mw), dispatch.unit_mw, actual_mw)

    def _in_shortage(self, dispatch: Dispatch) -> bool:
        """The LPA knows no penalties, so shortage is always priced by the pricing run."""
        cleared_mw = dispatch.reserve.cleared_mw
        short = self._model.reserves.in_shortage(self._period.hour, cleared_mw).any()
        return bool(short or self._in_action.any() or dispatch.flows.unserved_mw.sum() >= 1e-3)

    def _exclusions(self, dispatch: Dispatch, relaxed: Flags, ex_post: bool) -> np.ndarray:
        limits, envelope = self._period.limits, self._model.envelope
        unsignalled_mw = self._actual_mw(dispatch) - self._regulating_mw
        reasons = [
            limits.status == Status.MUST_RUN,
            limits.status == Status.CONDENSING,
            limits.status == Status.MANUAL,
            envelope.starting & ~relaxed,
            envelope.stopping,
            (limits.min_mw == limits.max_mw + limits.emergency_mw) & ~relaxed,
            not_following(dispatch.unit_mw, unsignalled_mw, self._settings) & ex_post,
        ]
        told_off = self._conditions.orders(self._interval)[1]
        reasons = [*(reason & dispatch.online for reason in reasons), told_off & ~dispatch.online]
        return np.select(reasons, list(range(1, len(EXCLUSIONS))))

    def _price_ex_post(
        self,
        dispatch: Dispatch,
        exclusion: np.ndarray,
        pinned: Flags,
        straying: Ints,
        binding: list[Constraint],
        pricing_run: Pricing,
    ) -> tuple[Dispatch, Pricing, bool]:
        model, actual_mw = self._model, self._actual_mw(dispatch)
        extra_mw = self._by_bus(actual_mw - dispatch.unit_mw)
        if (off_schedule_mw := model.blocks.flowing_mw(dispatch) - dispatch.block_mw).any():
            on_blocks = model.blocks.placement(
                dispatch.block_rows, self._period.weights, dispatch.flows.topology
            )
            extra_mw += on_blocks @ off_schedule_mw
        stored = self._stored and StorageExPost(model, self._stored)
        extra_mw += stored.extra_mw if stored else 0
        actual = flows_with(dispatch.flows, extra_mw, new_loss_factors=True)
        flows = replace(dispatch.flows, loss_factors=actual.loss_factors)
        eligible = dispatch.online & (exclusion == 0)
        limits = self._period.limits
        # A unit that was lifted to have room to regulate cannot come down, so it sets no price.
        lifted = (self._regulating_mw > 0) & (
            dispatch.unit_mw < limits.min_mw + self._regulating_mw + TRACE_MW
        )
        min_mw = np.where(lifted, actual_mw, limits.min_mw * ~pinned)
        period = replace(self._period, limits=replace(limits, min_mw=min_mw))
        movers = eligible_movers(
            model.system, model.blocks, period, dispatch, actual_mw, eligible, straying
        )
        if stored:
            movers, self._stored = stored.after(movers), stored.told
        pricing, kept = price_ex_post(movers, flows, binding, pricing_run, self._settings)
        return replace(dispatch, flows=flows), pricing, kept
