"""One period's power balance, losses and transmission limits, as rows of a program.

With P the net injection at each bus and M the phase shifters' moves, each island has

    sum(P) - loss = 0
    loss - loss factors . P - loss per degree . M = offset

and each limit that has been found to matter has

    shift factors . (P - loss load - reference x (loss - loss load)) + flow per degree . M
        - violation <= limit

A flowgate's violation may be negative, so its shadow price is always its penalty.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.dc_lines import DcColumns
from twosettle.market.entries import Columns, Entries, side_by_side
from twosettle.market.program import Program
from twosettle.market.shifters import Shifters
from twosettle.network.limits import TOLERANCE_MW, Constraint, Limit, Limits
from twosettle.network.losses import FACTOR_TOLERANCE, Losses
from twosettle.settings import Settings

# Relieving the worst overloads relieves most of the rest, and every row is dense.
ROWS_PER_ROUND = 25
# Room for the trace of load that pricing adds, and too little to show in a result.
SPARE_UNSERVED_MW = 1e-4


class GridRows:
    def __init__(
        self, program: Program, limits: Limits, columns: Ints, settings: Settings, weight: float = 1
    ) -> None:
        """`columns` inject or withdraw, where `place` says. `weight` scales every penalty."""
        self._program, self._settings, self._weight = program, settings, weight
        self.limits, self.topology = limits, limits.topology
        self.losses = Losses(self.topology)
        islands, free = self.topology.island_count, np.inf if self.losses.modelled else 0
        self.dc_lines = DcColumns(program, self.topology, weight * settings.unserved_penalty)
        self.resources = columns = np.append(columns, self.dc_lines.columns)
        self.unserved, self.surplus = program.add_columns(
            0, np.inf, np.full((2, islands), weight * settings.unserved_penalty)
        )
        self._loss = program.add_columns(-free, free, np.zeros(islands))
        self.shifters = Shifters(program, self.topology, weight)
        self._columns = np.concatenate(
            [columns, self.unserved, self.surplus, self.shifters.columns, self._loss]
        )
        self._in_island = (self.topology.island == np.arange(islands)[:, None]).astype(float)
        self._fixed_rows = islands * (2 if self.losses.modelled else 1)
        self._rows = np.zeros(0, dtype=int)
        self._coefficients = np.zeros((0, len(self._columns)))
        self._factors = np.zeros((0, len(self.topology.island)))
        self._limit_coefficients = np.zeros((0, len(columns)))
        self.constraints: dict[Limit, Constraint] = {}
        self._violations: dict[tuple[str, int, int], int] = {}
        self.nudge_mw = np.zeros(islands)

    def place(self, *parts: Columns | sparse.csc_array, is_demand: Flags | None = None) -> None:
        """Buses by columns, in parts: the injection of one unit of each."""
        self.placement = side_by_side(len(self.topology.island), *parts, self.dc_lines.placement)
        self._demand = None
        if is_demand is not None and is_demand.any():
            scale = np.append(-1.0 * is_demand, np.zeros(len(self.dc_lines.columns)))
            self._demand = self.placement @ sparse.diags_array(scale)
        self._by_column = self.placement.T
        self._island_coefficients = self._on_resources(self._in_island)
        self._limit_coefficients = self._on_resources(self._factors)

    def load(self, load_mw: Floats, forced_mw: Floats, limits: Sequence[Limit] = ()) -> None:
        """Set the fixed load by bus, and enforce `limits` from the start.

        A surplus is spread over the output that cannot be avoided.
        """
        topology = self.topology
        self.load_mw = load_mw
        self.unserved_shares = topology.shares(load_mw, topology.grid.base_load_mw)
        self.surplus_shares = topology.shares(forced_mw, -load_mw)
        self._set_reference(load_mw)
        self.nudge_mw = np.zeros(topology.island_count)
        self._program.set_costs(self.surplus, self._weight * self._settings.unserved_penalty)
        self._program.set_bounds(self.surplus, 0, np.inf)
        self.write(self._take_up([*limits, *self.limits.flowgates]))

    def _set_reference(self, demand_mw: Floats) -> None:
        grid, named = self.topology.grid, self._settings.reference
        self.reference = self.load_shares = self.topology.shares(demand_mw, grid.base_load_mw)
        if named != "load_weighted":
            at_bus = np.array(grid.buses) == named
            self.reference = self.topology.shares(at_bus.astype(float), self.load_shares)

    def _on_resources(self, by_bus: Floats) -> Floats:
        return (self._by_column @ by_bus.T).T

    def _on_islands(self, by_bus: Floats, shares: Floats) -> Floats:
        return by_bus @ (self._in_island * shares).T

    def write(self, violations: Ints | None = None) -> None:
        """Bring the program's rows into line with the present load and linearisation."""
        islands, losses = len(self._loss), self.losses
        by_bus, on_resources = [self._in_island], [self._island_coefficients]
        on_loss, bound = [-np.eye(islands)], [np.zeros(islands)]
        if losses.modelled:
            by_bus.append(-self._in_island * losses.factors)
            on_resources.append(self._on_resources(by_bus[-1]))
            on_loss.append(np.eye(islands))
            bound.append(losses.offset_mw)
        on_reference = self._on_islands(self._factors, self.reference)
        room_mw = [c.limit_mw - c.shifter_mw for c in self.constraints.values()]
        loss_mw = self.topology.by_island(losses.load_mw)
        bound.append(room_mw + self._factors @ losses.load_mw - on_reference @ loss_mw)
        factors = np.concatenate([*by_bus, self._factors])
        coefficients = np.hstack(
            [
                np.concatenate([*on_resources, self._limit_coefficients]),
                self._on_islands(factors, self.unserved_shares),
                -self._on_islands(factors, self.surplus_shares),
                self._on_shifters(),
                np.concatenate([*on_loss, -on_reference * losses.modelled]),
            ]
        )
        coefficients[np.abs(coefficients) < 2e-9] = 0
        self._upper = np.concatenate(bound) + factors @ self.load_mw
        self._per_nudge = self._on_islands(factors, self.unserved_shares)
        known = len(self._rows)
        self._program.set_coefficients(
            self._rows[:, None], self._columns, self._coefficients, coefficients[:known]
        )
        if len(coefficients) > known:
            self._append(coefficients[known:], violations)
        self._coefficients = coefficients
        self._bound_unserved()
        self.nudge(self.nudge_mw)

    def _on_shifters(self) -> Floats:
        if not len(self.shifters.columns):
            return np.zeros((self._fixed_rows + len(self.constraints), 0))
        on_losses = self.losses.per_degree
        on_limits = [constraint.per_degree for constraint in self.constraints.values()]
        rows = [0 * on_losses, *[-on_losses] * self.losses.modelled, *on_limits]
        return self.shifters.on_columns(np.vstack(rows))

    def _bound_unserved(self) -> None:
        """Only fixed load and losses can go unserved: a shortfall must not supply a bid."""
        fixed_mw = self.topology.by_island(np.maximum(self.load_mw, 0))
        # Doubled, since a MW delivers less than itself.
        loss_mw = 2 * np.maximum(self.losses.offset_mw, 0)
        self._program.set_bounds(self.unserved, 0, fixed_mw + loss_mw + SPARE_UNSERVED_MW)

    def _append(self, coefficients: Floats, violations: Ints | None) -> None:
        row, entry = np.nonzero(coefficients)
        values, columns = coefficients[row, entry], self._columns[entry]
        if violations is not None:
            row = np.concatenate([row, np.arange(len(coefficients))[-len(violations) :]])
            values = np.concatenate([values, -np.ones(len(violations))])
            columns = np.concatenate([columns, violations])
        added = self._program.add_rows(Entries(len(coefficients), row, columns, values), 0, 0)
        self._rows = np.concatenate([self._rows, added])

    def nudge(self, nudge_mw: Floats) -> None:
        """Add a trace of load to each island."""
        self.nudge_mw = nudge_mw
        upper = self._upper + self._per_nudge @ nudge_mw
        lower = np.where(np.arange(len(upper)) < self._fixed_rows, upper, -np.inf)
        self._program.set_row_bounds(self._rows, lower, upper)

    @property
    def balance_rows(self) -> Ints:
        return self._rows[: len(self._loss)]

    def enforce(self, limits: list[Limit]) -> None:
        if (violations := self._take_up(limits)) is not None:
            self.write(violations)

    def _take_up(self, limits: list[Limit]) -> Ints | None:
        """The violation column of each limit that is new, for `write`."""
        limits = [limit for limit in dict.fromkeys(limits) if limit not in self.constraints]
        if not limits:
            return None
        self.constraints.update({limit: self.limits.constraint(limit) for limit in limits})
        fresh = {
            x.monitored: self._penalty(x) for x in limits if x.monitored not in self._violations
        }
        lowest_mw = np.array([-np.inf if kind == "flowgate" else 0 for kind, *_ in fresh])
        columns = self._program.add_columns(lowest_mw, np.inf, np.array([*fresh.values()]))
        self._violations.update(zip(fresh, columns.tolist(), strict=True))
        factors = np.array([self.constraints[limit].shift_factors for limit in limits])
        self._factors = np.concatenate([self._factors, factors])
        on_resources = self._on_resources(factors)
        self._limit_coefficients = np.concatenate([self._limit_coefficients, on_resources])
        return np.array([self._violations[limit.monitored] for limit in limits])

    def _penalty(self, limit: Limit) -> float:
        own = self.constraints[limit].penalty
        return self._weight * (self._settings.transmission_penalty if own is None else own)

    def charge(self, settings: Settings) -> None:
        """Change to the penalties of these settings."""
        self._settings = settings
        shortfalls = np.append(self.unserved, self.surplus)
        self._program.set_costs(shortfalls, self._weight * settings.unserved_penalty)
        self.dc_lines.charge(self._weight * settings.unserved_penalty)
        costs = {self._violations[x.monitored]: self._penalty(x) for x in self.constraints}
        self._program.set_costs(np.array([*costs], dtype=int), [*costs.values()])

    def scheduled_mw(self) -> Floats:
        """Net injection by bus, before any shortfall."""
        return self.placement @ self._program.values[self.resources] - self.load_mw

    def shortfalls_mw(self) -> tuple[Floats, Floats]:
        """Unserved load and surplus output, by bus."""
        values, island = self._program.values, self.topology.island
        unserved_mw = values[self.unserved][island] * self.unserved_shares
        return unserved_mw, values[self.surplus][island] * self.surplus_shares

    def violations_mw(self) -> Floats:
        columns = [own for (kind, *_), own in self._violations.items() if kind != "flowgate"]
        return self._program.values[columns]

    def moves_deg(self) -> Floats:
        return self.shifters.moves_deg()

    def injection_mw(self) -> Floats:
        unserved_mw, surplus_mw = self.shortfalls_mw()
        return self.scheduled_mw() + unserved_mw - surplus_mw

    def net_mw(self) -> Floats:
        """The injections that drive the flows."""
        return self.losses.net_of_losses_mw(self.injection_mw(), self.reference)

    def secure(self, loading: float = 1) -> bool:
        """Add rows for limits that the solution breaks, or loads past `loading`. True if none."""
        flow_mw = self.topology.flow_mw(self.net_mw(), self.moves_deg())
        self.exceeded = self.limits.exceeded(flow_mw, loading)
        worst: dict[tuple[str, int, int], tuple[float, Limit]] = {}
        for limit, excess_mw in self.exceeded:
            if excess_mw > worst.get(limit.monitored, (-np.inf,))[0] + TOLERANCE_MW:
                worst[limit.monitored] = excess_mw, limit
        missing = [pair for pair in worst.values() if pair[1] not in self.constraints]
        missing.sort(key=lambda pair: -pair[0])
        self.enforce([limit for _, limit in missing[:ROWS_PER_ROUND]])
        # An overload may be what decides a DC line's direction, so it is mended first.
        return not missing and self.dc_lines.keep_one_way()

    def follow_losses(self, tolerance: float = FACTOR_TOLERANCE, share: float = 1) -> bool:
        """Linearise losses about the solution, or that `share` of the way. True if it stands."""
        at_mw, at_deg = self.injection_mw(), self.moves_deg()
        if share < 1 and self.losses.is_linearised:
            at_mw -= (1 - share) * self._off_tangent_mw()
            at_deg -= (1 - share) * (at_deg - self.losses.moves_deg)
        settled = self.losses.update(at_mw, self.reference, tolerance, at_deg)
        if self._demand is not None and not (settled and self.losses.modelled):
            demand_mw = self.load_mw + self._demand @ self._program.values[self.resources]
            self._set_reference(demand_mw)
        if not settled:
            self.write()
        return settled

    def linearise(self, injection_mw: Floats, moves_deg: Floats) -> None:
        self.losses.update(injection_mw, self.reference, 0, moves_deg)
        self.write()

    def loss_mw(self) -> Floats:
        return self._program.values[self._loss]

    def loss_prices(self, duals: Floats) -> Floats:
        """By island: the cost of a MW lost."""
        return duals[self._rows[len(self._loss) : self._fixed_rows]]

    def _off_tangent_mw(self) -> Floats:
        """By bus: how far the solution is from where losses were linearised."""
        return self.injection_mw() - self.losses.injection_mw

    def _shifted_mw(self) -> Floats:
        """By branch: the flow that the shifters have moved since then."""
        return self.topology.flow_per_degree @ (self.moves_deg() - self.losses.moves_deg)

    def moved_mw(self) -> float:
        """The most that any injection or shifter has moved since losses were linearised."""
        return float(np.abs(np.append(self._off_tangent_mw(), self._shifted_mw())).max())

    def loss_curve(self, columns: Ints, prices: Floats) -> tuple[Ints, Floats, Floats]:
        """What the linearisation leaves out of the cost of losses, at these prices by island.

        Returns which of the sorted `columns` move flows here, then root and standing. If they move,
        it is |standing + root @ move|^2 / 2.
        """
        topology, grid = self.topology, self.topology.grid
        injecting = self._columns[: -len(self._loss)]
        _, where, own = np.intersect1d(columns, injecting, return_indices=True)
        order = np.argsort(own)
        firsts = len(self.resources), len(injecting) - len(self.shifters.columns)
        resources, shortfalls, shifts = np.split(own[order], np.searchsorted(own[order], firsts))
        shares = np.vstack(
            [self._in_island * self.unserved_shares, -self._in_island * self.surplus_shares]
        )
        by_bus = np.vstack(
            [
                self._by_column[resources].toarray(),
                shares[shortfalls - len(self.resources)],
                np.zeros((len(shifts), len(topology.island))),
                self._off_tangent_mw(),
            ]
        )
        by_bus -= by_bus @ self._in_island.T @ (self._in_island * self.reference)
        weight = 2 * np.abs(grid.loss_per_mw2) * prices[topology.island[grid.from_bus]]
        flow_mw = topology.transfer(by_bus.T)
        if len(self.shifters.columns):
            per_column = self.shifters.on_columns(topology.flow_per_degree)
            flow_mw[:, -1 - len(shifts) : -1] = per_column[:, shifts - firsts[1]]
            flow_mw[:, -1] += self._shifted_mw()
        weighted = np.sqrt(weight)[:, None] * flow_mw
        return where[order], weighted[:, :-1], weighted[:, -1]

    def worth(self, duals: Floats) -> Floats:
        """The price of what each of `resources` injects."""
        return duals[self._rows] @ self._coefficients[:, : len(self.resources)]

    def marginal_costs(self, duals: Floats) -> tuple[Floats, dict[Constraint, float]]:
        """Each island's price at its reference, and the shadow prices that are not zero."""
        own = duals[self._rows]
        on_limits = own[self._fixed_rows :]
        on_reference = self._on_islands(self._factors, self.reference)
        energy = own[: len(self._loss)] + on_limits @ on_reference
        pairs = zip(self.constraints.values(), (-on_limits).tolist(), strict=True)
        # A limit can bind at a price that is only rounding, among offers that losses have
        # levelled, or only a shifter's tie-break.
        least = 1e-3 if self.losses.modelled or len(self.shifters.columns) else 1e-7
        return energy, {c: price for c, price in pairs if price > least or c.kind == "flowgate"}
