"""Ex-post pricing: the LPA preprocessor, and the incremental program about the actual state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.dc_lines import small_moves
from twosettle.market.margins import Margins
from twosettle.market.period import Dispatch, Flows, Period
from twosettle.market.prices import Pricing, relative_factors
from twosettle.market.program import Program
from twosettle.market.system import System
from twosettle.network.limits import Constraint
from twosettle.real_time.blocks import RealTimeBlocks
from twosettle.settings import Settings

# Moves are counted in upward allowances, which are far below the solver's tolerances in MW.
NUDGE = 0.01


@dataclass(frozen=True)
class Movers:
    """Eligible units, then eligible blocks. A move up injects more, or withdraws less."""

    unit: Ints
    labels: list[tuple[str, str, str]]
    placement: sparse.csc_array
    mw: Floats
    price: Floats
    down_mw: Floats
    up_mw: Floats


def not_following(desired_mw: Floats, actual_mw: Floats, settings: Settings) -> Flags:
    return actual_mw > desired_mw * (1 + settings.ex_post_tolerance) + 1e-6


def straying_blocks(blocks: RealTimeBlocks, dispatch: Dispatch, settings: Settings) -> Ints:
    """The rows of the dispatchable transactions that flow too far above their schedule."""
    rows = dispatch.block_rows
    strays = not_following(dispatch.block_mw, blocks.actual_mw[rows], settings)
    return rows[strays & ~blocks.firm[rows]]


def eligible_movers(
    system: System,
    blocks: RealTimeBlocks,
    period: Period,
    dispatch: Dispatch,
    actual_mw: Floats,
    eligible: Flags,
    straying: Ints,
) -> Movers:
    """The preprocessor: each one's real-time offer is its curve at min(actual, desired)."""
    fleet, limits, buses = system.fleet, period.limits, system.grid.buses
    unit = np.flatnonzero(eligible)
    price = period.curves.price_at(np.minimum(actual_mw, dispatch.unit_mw) - 1e-7)[unit]
    top_mw = limits.max_mw + limits.emergency_mw * (dispatch.unit_mw > limits.max_mw + 1e-6)
    on_units = sparse.csc_array(
        (np.ones(len(unit)), (fleet.bus[unit], np.arange(len(unit)))), (len(buses), len(unit))
    )
    flexible = ~blocks.firm[dispatch.block_rows] & (dispatch.block_mw > 1e-6)
    flexible &= ~np.isin(dispatch.block_rows, straying)
    rows = dispatch.block_rows[flexible]
    block_mw = blocks.flowing_mw(dispatch)[flexible]
    sign = np.where(blocks.is_supply[rows], 1.0, -1.0)
    on_blocks = blocks.placement(
        rows, period.weights, dispatch.flows.topology
    ) @ sparse.diags_array(sign)
    less_mw, more_mw = block_mw - blocks.least_mw[rows], blocks.mw[rows] - block_mw
    return Movers(
        unit=unit,
        labels=[(fleet.names[u], "unit", buses[fleet.bus[u]]) for u in unit]
        + list(blocks.table[rows].select("name", "kind", "pnode").iter_rows()),
        placement=sparse.hstack([on_units, on_blocks], format="csc"),
        mw=np.concatenate([actual_mw[unit], block_mw]),
        price=np.minimum(
            np.concatenate([price, blocks.cost[rows] * sign]), system.settings.offer_price_cap
        ),
        down_mw=np.concatenate(
            [(actual_mw - limits.min_mw)[unit], np.where(sign > 0, less_mw, more_mw)]
        ),
        up_mw=np.concatenate([(top_mw - actual_mw)[unit], np.where(sign > 0, more_mw, less_mw)]),
    )


def price_ex_post(
    movers: Movers,
    flows: Flows,
    binding: Sequence[Constraint],
    pricing_run: Pricing,
    settings: Settings,
) -> tuple[Pricing, bool]:
    """Also says whether an island kept the pricing run's price, for want of anything to move."""
    topology, scale = flows.topology, 1 / settings.ex_post_up_mw
    down = np.clip(movers.down_mw - 1e-6, 0, settings.ex_post_down_mw) * scale
    up = np.clip(movers.up_mw - 1e-6, 0, settings.ex_post_up_mw) * scale
    in_island = topology.island == np.arange(topology.island_count)[:, None]
    by_bus = np.vstack(
        [in_island * (1 - flows.loss_factors), *(relative_factors(c, flows) for c in binding)]
    )
    on_moves = by_bus @ movers.placement
    delivered = on_moves[: topology.island_count]
    can_fall, can_rise = np.abs(delivered) @ down > 1, np.abs(delivered) @ up > 0.5

    program = Program("ex-post LPA")
    moves = program.add_columns(-down, up, movers.price)
    on_shifters = _add_shifters(program, flows, binding, settings.ex_post_down_mw, scale)
    on_dc_lines, group = _add_dc_lines(program, flows, by_bus, settings.ex_post_down_mw, scale)
    # The last MW sets the price; only where nothing is above its minimum does the next.
    nudge = np.where(can_fall, -NUDGE, NUDGE * (can_rise & ~np.isin(group, group[can_fall])))
    is_flowgate = np.array([c.kind == "flowgate" for c in binding], dtype=bool)
    penalty = [settings.transmission_penalty if c.penalty is None else c.penalty for c in binding]
    excess = program.add_columns(np.where(is_flowgate, -np.inf, 0), np.inf, penalty)
    on_excess = -np.eye(len(on_moves), len(binding), -len(delivered))
    lower = np.concatenate([nudge, np.full(len(binding), -np.inf)])
    upper = np.concatenate([nudge, np.zeros(len(binding))])
    matrix = sparse.csr_array(np.hstack([on_moves, on_shifters, on_dc_lines, on_excess]))
    duals = _solve(program, matrix, lower, upper, len(nudge), excess[~is_flowgate])

    priced = np.isin(group, group[can_fall | can_rise])
    energy = np.where(priced, duals[: len(delivered)], pricing_run.energy)
    pairs = zip(binding, (-duals[len(delivered) :]).tolist(), strict=True)
    shadow_prices = {constraint: price for constraint, price in pairs if price > 1e-7}
    margins = _margins(
        movers, program.values[moves] + down > 1e-6, up - program.values[moves] > 1e-6
    )
    unpriced = bool((~priced & topology.live[topology.slack]).any())
    return Pricing(energy, shadow_prices, pricing_run.reserve_shadow_prices, margins), unpriced


def _add_shifters(
    program: Program, flows: Flows, binding: Sequence[Constraint], most_mw: float, scale: float
) -> Floats:
    """A shifter with room is free relief here too. Returns its part in each row."""
    topology, (up_deg, down_deg) = flows.topology, flows.topology.grid.shifter_room_deg
    most_deg = most_mw / np.maximum(np.abs(topology.flow_per_degree).max(axis=0, initial=0), 1)
    room_deg = np.array([down_deg + flows.moves_deg, up_deg - flows.moves_deg])
    down, up = np.clip(room_deg - 1e-6, 0, most_deg) * scale
    program.add_columns(-down, up, 0)
    return np.vstack([-flows.loss_per_degree, *(c.per_degree for c in binding)])


def _add_dc_lines(
    program: Program, flows: Flows, by_bus: Floats, most_mw: float, scale: float
) -> tuple[Floats, Ints]:
    """Returns their part in each row, and by island its group of those that free lines join."""
    topology, lines = flows.topology, flows.topology.grid.dc_lines
    if not lines.names:
        return np.zeros((len(by_bus), 0)), np.arange(topology.island_count)
    placement, room_mw = small_moves(topology, flows.dc_mw)
    down, up = np.clip(room_mw - 1e-6, 0, most_mw) * scale
    program.add_columns(-down, up, 0)
    held = np.flatnonzero(np.minimum(down, up) < 0.5).tolist()
    return by_bus @ placement, lines.linked(topology.island, held)[topology.slack]


def _solve(
    program: Program,
    matrix: sparse.csr_array,
    lower: Floats,
    upper: Floats,
    islands: int,
    violations: Ints,
) -> Floats:
    if not len(program.cost):
        return np.zeros(len(lower))
    rows = program.add_rows(matrix, lower, upper)
    program.solve()
    if (program.values[violations] > 1e-9).any():
        # Taking load off at the reference would itself break a limit, so price the state as it is.
        program.set_row_bounds(rows[:islands], 0, 0)
        program.solve()
    return program.row_duals()


def _margins(movers: Movers, room_below: Flags, room_above: Flags) -> Margins:
    marginal = [
        (*movers.labels[i], movers.mw[i], movers.price[i])
        for i in np.flatnonzero(room_below & room_above)
    ]
    below, above = (np.where(room, movers.price, np.nan) for room in (room_below, room_above))
    flexible = np.flatnonzero((room_below | room_above)[: len(movers.unit)])
    standing = np.stack([movers.mw, below, above, 0 * movers.mw])[:, flexible]
    return Margins(marginal, movers.unit[flexible], standing)
