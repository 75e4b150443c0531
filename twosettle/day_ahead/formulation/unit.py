"""One unit's terms and variables, shared by the constraint families."""

from dataclasses import dataclass, field
from typing import Any

from pyomo.core import ConcreteModel, Var

from twosettle.market.compiler import Expression, new_model
from twosettle.market.unit_reserve import HeldReserve


@dataclass
class UnitTerms:
    """All that the formulation reads, so that equal terms give equal models.

    Lists run over the hours.
    """

    available: list[bool]
    must_be_on: list[bool]
    may_be_on: list[bool]
    decided: bool
    min_run: int
    min_down: int
    has_min_down: bool

    known: bool  # whether the state before the first hour is
    was_online: bool
    was_mw: float  # NaN leaves the first ramp free

    min_mw: list[float]
    max_mw: list[float]
    emergency_mw: list[float]
    ramp_up_mw: float
    ramp_down_mw: float
    startup_mw: list[float]
    shutdown_mw: list[float]
    max_daily_mwh: float
    days: list[list[int]]  # the hours of each

    cost_at_minimum: list[float]
    sloped: list[bool]
    offer_mw: list[list[float]]  # the widths of the steps above the minimum
    offer_price: list[list[float]]
    emergency_price: list[float]
    excess_price: float
    coldest_start_cost: float
    start_cost_after_stop: list[float]  # by the hours offline
    start_cost_after_history: list[float]

    reserve_upper_mw: list[list[float]]  # by slot
    offline_reach_mw: list[float]
    ramp_mw_per_min: float
    reserve_shares_ramp: bool


@dataclass
class UnitModel(UnitTerms):
    """A commitment that is no decision holds numbers, not variables."""

    model: ConcreteModel = field(default_factory=new_model)
    costs: list[Expression] = field(default_factory=list)
    online_columns: list[Any] = field(default_factory=list)
    online: list[Expression] = field(default_factory=list)
    start: list[Expression] = field(default_factory=list)
    # One more than the hours: nothing stops past the horizon.
    stop: list[Expression] = field(default_factory=list)
    hot_starts: list[tuple[int, Any]] = field(default_factory=list)
    above_min: list[Any] = field(default_factory=list)
    emergency: list[Any] = field(default_factory=list)
    steps: list[list[Any]] = field(default_factory=list)
    step_rows: list[list[Any]] = field(default_factory=list)
    step_mw: list[list[float]] = field(default_factory=list)
    jumps: list[Any] = field(default_factory=list)
    held: list[HeldReserve] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.hours = range(len(self.min_mw))
        self.runs_past_an_hour = self.decided and self.min_run > 1 and all(self.available)

    def variables(self, name: str, lower: list[Any], upper: list[Any]) -> list[Any]:
        """Continuous variables. The search makes the online ones integral, and the rest follow."""
        if not upper:
            return []
        self.model.add_component(name, Var(range(len(upper))))
        variables = list(self.model.component(name).values())
        for variable, low, high in zip(variables, lower, upper, strict=True):
            variable.lower, variable.upper = float(low), float(high)
        return variables

    def amounts(self, name: str, upper: list[Any]) -> list[Any]:
        return self.variables(name, [0] * len(upper), upper)

    def jump(self) -> Any:
        """A whole choice: whether a change of limits takes the unit past its ramp."""
        self.jumps += self.amounts(f"jump_{len(self.jumps)}", [1])
        return self.jumps[-1]

    def mw(self, hour: int) -> Expression:
        extra = 0 if self.emergency[hour] is None else self.emergency[hour]
        return self.min_mw[hour] * self.online[hour] + self.above_min[hour] + extra
