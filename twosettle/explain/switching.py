"""Explains a binding constraint: the single branch openings that would relieve it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from twosettle.errors import InputError
from twosettle.explain.model import number, printable
from twosettle.explain.records import Records, Row
from twosettle.stages import CLEAR, PRICE
from twosettle.store import Workspace

if TYPE_CHECKING:
    from twosettle.network.switching import Opening
    from twosettle.tables import DayInputs

MOST_LISTED = 5
_STAGES = {"da": CLEAR.name, "rt": PRICE.name}
# An interval that fell back has the flows of the one that it repeats.
_BINDING = """
    select bound.*, coalesce(priced_from_utc, bound.start_utc) as solved_utc
    from binding_constraints as bound
    left join rt_intervals on market = 'rt' and bound.start_utc = rt_intervals.start_utc
    where list_contains(?, bound.start_utc) and kind <> 'emergency_action'
    order by bound.start_utc, market, constraint_name
"""


@dataclass(frozen=True)
class Relief:
    title: str
    flow_mw: Decimal
    limit_mw: Decimal
    shadow_price: Decimal
    openings: list["Opening"]  # those tried, the most relief first

    def __str__(self) -> str:
        lines = [
            f"{self.title}: flow {number(self.flow_mw)} MW, limit {number(self.limit_mw)} MW, "
            f"shadow price {number(self.shadow_price)}"
        ]
        for own in (own for own in self.openings if not own.breaks):
            left = number(float(self.flow_mw) - own.relief_mw, 2)
            lines.append(f"  open {own.branch}: {number(own.relief_mw, 2)} MW less, leaving {left}")
            if own.unsecures:
                lines.append(
                    f"    losing {' or '.join(own.unsecures)} would then split the network"
                )
        if len(lines) == 1:
            lines.append(
                "  No single opening was found that relieves it and breaks no other limit."
            )
        lines += [
            f"  not {own.branch}: {number(own.relief_mw, 2)} MW less, but it overloads {own.breaks}"
            for own in [own for own in self.openings if own.breaks][:MOST_LISTED]
        ]
        return "\n".join(map(printable, lines))


def explain_constraint(
    workspace: Workspace, day: date, constraint: str, start: str, market: str | None = None
) -> list[Relief]:
    """`constraint` is a name in `binding_constraints`, or a facility. The dispatch is held."""
    with workspace.read(day) as db:
        records = Records(db, day)
        binding = records.rows(_BINDING, records.moments(start, 5))
        binding = [row for row in binding if market in (None, row.market)]
        chosen = [row for row in binding if constraint in (row.constraint_name, row.facility)]
        query = "from branch_flows where market = ? and start_utc = ?"
        flows = [records.rows(query, row.market, row.solved_utc) for row in chosen]
    if not chosen:
        names = ", ".join(sorted({row.constraint_name for row in binding})) or "none"
        raise InputError(f"{constraint} does not bind at {start}. Those that do: {names}.")
    if not all(flows):
        raise InputError(f"{day} was stored without branch flows. `backfill --upgrade` adds them.")
    stages = {row.market: _STAGES[row.market] for row in chosen}
    inputs = {own: workspace.load_inputs(workspace.run(day, name)) for own, name in stages.items()}
    return [
        Relief(
            f"{row.market} {row.constraint_name}, {records.day.label(row.start_utc)}",
            row.flow_mw,
            row.limit_mw,
            row.shadow_price,
            _openings(inputs[row.market], row, own),
        )
        for row, own in zip(chosen, flows, strict=True)
    ]


def _openings(inputs: "DayInputs", bound: Row, flows: list[Row]) -> list["Opening"]:
    import numpy as np  # these and SciPy would slow every other explanation

    from twosettle.market.controls import controls_in_force
    from twosettle.network.grid import read_grid
    from twosettle.network.switching import NetworkState, openings

    grid = read_grid(inputs)
    flow_mw, shift_deg = np.zeros(len(grid.branches)), np.degrees(grid.shift_radians)
    for row in flows:
        branch = grid.facilities[row.branch]
        flow_mw[branch] = row.flow_mw
        shift_deg[branch] = shift_deg[branch] if row.shift_deg is None else row.shift_deg
    state = NetworkState(
        grid,
        frozenset(range(len(grid.branches))) - {grid.facilities[row.branch] for row in flows},
        grid.incidence.T @ flow_mw,
        (shift_deg - np.degrees(grid.shift_radians))[grid.shifters],
        controls_in_force(inputs, [bound.solved_utc])[0] if bound.market == "rt" else frozenset(),
    )
    sign = 1 if bound.direction == "forward" else -1
    lost = next((c.branches for c in grid.contingencies if c.name == bound.contingency), ())
    found = []
    for opening in openings(state, sign * grid.weights(grid.facilities[bound.facility]), lost):
        found.append(opening)
        if sum(not own.breaks for own in found) == MOST_LISTED:
            break
    return found
