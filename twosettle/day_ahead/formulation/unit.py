"""One unit's data and variables, shared by the constraint families."""

from typing import Any

import numpy as np
from pyomo.core import Var

from twosettle.arrays import Floats
from twosettle.day_ahead.horizon import Horizon, whole_hours
from twosettle.market.compiler import Expression, new_model
from twosettle.market.system import System
from twosettle.market.unit_reserve import HeldReserve


class UnitModel:
    """Lists run over the hours. A commitment that is no decision holds numbers, not variables."""

    def __init__(
        self,
        system: System,
        horizon: Horizon,
        index: int,
        reserve_upper_mw: Floats,
        offline_reach_mw: Floats,
    ) -> None:
        self.system, self.horizon, self.index = system, horizon, index
        fleet, limits = system.fleet, horizon.limits[:, index]
        self.hours = range(len(horizon.hours))
        self.curves = horizon.offers.curves[:, index]
        self.limits = limits
        self.min_mw: list[float] = limits.min_mw.tolist()
        self.max_mw: list[float] = limits.max_mw.tolist()
        self.must_be_on: list[bool] = horizon.must_be_on[:, index].tolist()
        self.may_be_on: list[bool] = horizon.may_be_on[:, index].tolist()
        self.ramp_up_mw: list[float] = horizon.ramp_up_mw[:, index].tolist()
        self.ramp_down_mw: list[float] = horizon.ramp_down_mw[:, index].tolist()
        top_mw = limits.max_mw + limits.emergency_mw
        self.startup_mw: list[float] = np.minimum(horizon.startup_mw[:, index], top_mw).tolist()
        self.shutdown_mw: list[float] = np.minimum(horizon.shutdown_mw[:, index], top_mw).tolist()
        self.min_run = max(int(whole_hours(fleet.min_run_h[index])), 1)
        self.min_down = max(int(whole_hours(fleet.min_down_h[index])), 1)
        self.decided = bool(horizon.decided[index])
        self.reserve_upper_mw, self.offline_reach_mw = reserve_upper_mw, offline_reach_mw
        self.reserve_shares_ramp = system.settings.reserve_rule == "hourly_headroom"

        self.model = new_model()
        self.costs: list[Expression] = []
        self.online_columns: list[Any] = []
        self.online: list[Expression] = []
        self.start: list[Expression] = []
        self.stop: list[Expression] = []  # one more than the hours: nothing stops past the horizon
        self.hot_starts: list[tuple[int, Any]] = []
        self.above_min: list[Any] = []
        self.emergency: list[Any] = []
        self.steps: list[list[Any]] = []
        self.step_rows: list[list[Any]] = []
        self.step_mw: list[list[float]] = []
        self.held: list[HeldReserve] = []

    def variables(self, name: str, lower: list[Any], upper: list[Any]) -> list[Any]:
        """Continuous variables. The search makes the online ones integral, and the rest follow."""
        self.model.add_component(name, Var(range(len(upper))))
        variables = list(self.model.component(name).values())
        for variable, low, high in zip(variables, lower, upper, strict=True):
            variable.bounds = (float(low), float(high))
        return variables

    def amounts(self, name: str, upper: list[Any]) -> list[Any]:
        return self.variables(name, [0] * len(upper), upper)

    def mw(self, hour: int) -> Expression:
        extra = 0 if self.emergency[hour] is None else self.emergency[hour]
        return self.min_mw[hour] * self.online[hour] + self.above_min[hour] + extra
