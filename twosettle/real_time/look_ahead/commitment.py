"""The review of the commitment: which units to start, keep on or stop."""

from typing import Any

import numpy as np

from twosettle.arrays import Flags, Ints
from twosettle.market.availability import Status
from twosettle.market.notices import TRACE_MW
from twosettle.market.program import Program
from twosettle.market_time import INTERVALS_PER_HOUR
from twosettle.real_time.look_ahead import samples
from twosettle.real_time.look_ahead.model import LookAheadModel
from twosettle.real_time.look_ahead.outlook import Outlook, look_out
from twosettle.real_time.look_ahead.worth import Worth
from twosettle.real_time.model import RealTimeModel
from twosettle.real_time.plan import NEVER
from twosettle.real_time.unit_tracker import whole_intervals

INTEGRAL = 1e-6
MOST_SEARCHED_COLUMNS = 500
MOST_ROUNDINGS = 6
# Root heuristics and restarts cost more than the search itself on so small a problem.
_SMALL_SEARCH: dict[str, Any] = {
    "mip_rel_gap": 1e-6,
    "mip_max_nodes": 200,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def review(present: RealTimeModel) -> LookAheadModel | None:
    """Rewrite the runs that real time adds. Returns the last model solved, if any was needed."""
    desk, now, envelope = present.desk, present.interval, present.envelope
    tracker, settings, runs = desk.tracker, desk.system.settings, desk.state.runs
    horizon, blind = settings.commitment_horizon_min // 5, not settings.commitment_horizon_min
    eligible = desk.system.fleet.quick if blind else tracker.delay < horizon
    if blind:
        horizon = int(whole_intervals(np.array(settings.fast_start_h)))
    idle = eligible & ~envelope.online & (present.period.limits.status == Status.ECONOMIC)
    times = samples.for_commitment(desk, envelope, now, horizon, idle)
    outlook = look_out(desk, envelope, times, times[-1] + INTERVALS_PER_HOUR, blind=blind)
    outlook.possible[:] &= eligible | np.logical_or.accumulate(
        outlook.firm | desk.state.units.online
    )
    runs.drop(outlook.intended.sum(axis=0) == 0)
    if not (outlook.possible & ~outlook.firm).any() and not _may_warn(present, outlook):
        return None
    model = LookAheadModel(present, outlook, np.zeros_like(idle))
    model.solve()
    worth = Worth(model)
    wanted = worth.pays.copy()
    if desk.as_cleared(now):
        # The day-ahead market has weighed these very conditions, and only harm reopens them.
        always = np.ones(len(times), dtype=bool)
        wanted[wanted] = [
            worth.cause(unit, always).is_harm for unit in np.flatnonzero(wanted).tolist()
        ]
    flexible = wanted | worth.cramped | (outlook.intended & ~outlook.firm).any(axis=0)
    if flexible.any():
        desk.watch(model.samples)
        model = LookAheadModel(present, outlook, flexible)
        online = _choose(model, now + (1 if blind else samples.REVIEW_EVERY))
        for unit in np.flatnonzero(flexible).tolist():
            _record(present, outlook, worth, unit, online[:, unit])
    desk.watch(model.samples)
    return model


def _may_warn(present: RealTimeModel, outlook: Outlook) -> bool:
    """With no choice to make, only a warning is worth a solve."""
    desk = present.desk
    rise_mw = desk.forecast.load_change_mw(present.interval, outlook.seen).sum(axis=1)
    capacity_mw = (outlook.limits.max_mw * outlook.firm).sum(axis=1)
    supplied_mw = present.units.mw(present.program.values).sum()
    short = (supplied_mw + rise_mw > capacity_mw + TRACE_MW).any() or present.harm_mw() > TRACE_MW
    return bool(short or desk.reserves.cleared or desk.state.notes.warnings)


def _choose(model: LookAheadModel, next_review: int) -> Flags:
    """Choices that can wait for the next review may stay fractional, and count as made."""
    program, units, tracker = model.program, model.units, model.desk.tracker
    notice = tracker.delay * ~tracker.state.units.online
    due = units.online[units.free & (model.outlook.times[:, None] - notice < next_review)]
    free = units.online[units.free]
    model.solve()
    for _ in range(3):
        if len(program.cost) <= MOST_SEARCHED_COLUMNS:
            _search(program, free)
        else:
            _round(program, due)
        if model.solve():
            break
        # The choice met a new limit, so it is made again.
        chosen = program.values.copy()
        program.set_bounds(free, 0, 1)
        program.solve()
    else:
        program.values = chosen
    return units.value(units.online) > INTEGRAL


def _fractions(program: Program, columns: Ints) -> Ints:
    share = program.values[columns]
    return columns[np.abs(share - np.round(share)) > INTEGRAL]


def _search(program: Program, columns: Ints) -> None:
    values = program.values
    if len(_fractions(program, columns)):
        found = program.search(columns, None, **_SMALL_SEARCH).values
        values = np.ceil(values - INTEGRAL) if found is None else found
    program.set_bounds(columns, *[np.round(values[columns])] * 2)


def _round(program: Program, due: Ints) -> None:
    """Round up one choice after another, each time trying to do without the rest."""
    best_cost, best = np.inf, np.ceil(program.values[due] - INTEGRAL)
    for attempt in range(MOST_ROUNDINGS):
        share, lower, open_ = program.values[due], program.lower[due], _fractions(program, due)
        if not len(open_):
            best = np.round(share)
            break
        largest = open_[program.values[open_].argmax()]
        last = attempt == MOST_ROUNDINGS - 1
        for whole in [np.floor(share + INTEGRAL), *[np.ceil(share - INTEGRAL)] * last]:
            program.set_bounds(due, whole, whole)
            if program.solve_below(best_cost) and program.objective < best_cost:
                best_cost, best = program.objective, whole
        program.set_bounds(due, np.maximum(lower, due == largest), 1)
        if last or not program.solve_below(best_cost) or program.objective >= best_cost:
            break
    program.set_bounds(due, best, best)


def _record(
    present: RealTimeModel, outlook: Outlook, worth: Worth, unit: int, online: Flags
) -> None:
    """Keep the first stretch online that needs an instruction. Later ones can wait."""
    runs, times = present.desk.state.runs, np.append(outlook.times, NEVER)
    ordered = present.desk.tracker.ordered(present.interval)[unit]
    chosen = np.flatnonzero(online & (ordered | ~outlook.firm[:, unit]))
    if not len(chosen):
        runs.drop(np.array([unit]))
        return
    offline = np.flatnonzero(np.append(~online, True))
    first, end = offline[offline < chosen[0]].max(initial=-1) + 1, offline[offline > chosen[0]][0]
    if not ordered:
        runs.start[unit] = times[first]
    runs.end[unit] = times[end]
    added = online & ~outlook.intended[:, unit] & (outlook.times < times[end])
    cause = worth.cause(unit, added)
    # A run keeps the cause for which it began.
    begun = ordered or (present.desk.state.units.online[unit] and first == 0)
    if not runs.cause[unit] or (cause.is_harm and not begun):
        runs.explain(unit, cause.kind, cause.constraint)
