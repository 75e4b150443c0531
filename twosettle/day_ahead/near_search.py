"""HiGHS's search among the few choices that a relaxation leaves open, on another thread."""

import threading
import time
from concurrent.futures import Executor, Future

import numpy as np

from twosettle.arrays import Floats, Ints
from twosettle.day_ahead.core import fractional
from twosettle.market.program import Search
from twosettle.market.reducible import ReducibleProgram

_OPTIONS = {
    "mip_max_nodes": 50,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}


class NearSearch:
    """One at a time. The caller decides when to take a result, so that timing decides nothing."""

    def __init__(
        self, program: ReducibleProgram, integers: Ints, pool: Executor, deadline: float
    ) -> None:
        self._program, self._integers, self._pool, self._deadline = (
            program,
            integers,
            pool,
            deadline,
        )
        self._lower, self._upper = program.lower[integers], program.upper[integers]
        self._running: Future[Search] | None = None
        self._unwanted = threading.Event()

    @property
    def is_running(self) -> bool:
        return self._running is not None

    def begin(self, relaxed: Floats, best: Floats | None, gap: float, target: float) -> None:
        """Free what `relaxed` leaves fractional, or makes otherwise than the `best` values do."""
        program, integers = self._program, self._integers
        free, fixed = fractional(relaxed), np.round(relaxed)
        if best is not None:
            free |= fixed != np.round(best[integers])
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[integers] = np.where(free, self._lower, fixed)
        upper[integers] = np.where(free, self._upper, fixed)
        seconds = max(self._deadline - time.monotonic(), 0)
        limits = {"mip_rel_gap": gap, "objective_target": target, "time_limit": seconds}
        if best is not None:
            limits["objective_bound"] = float(program.cost[: len(best)] @ best) + program.offset
        self._unwanted = threading.Event()
        search = program.part(lower, upper).search
        self._running = self._pool.submit(search, integers, self._unwanted, **limits, **_OPTIONS)

    def result(self) -> Search:
        running, self._running = self._running, None
        return running.result() if running else Search(None, np.inf, -np.inf)

    def abandon(self) -> None:
        self._unwanted.set()
        self._running = None
