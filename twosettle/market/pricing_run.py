"""What turns a solved dispatch run into the pricing run, in either market."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from twosettle.arrays import Flags, Floats
from twosettle.market.blocks import Blocks
from twosettle.market.curves import OfferSteps
from twosettle.market.entries import ABSENT
from twosettle.market.margins import MarginReader
from twosettle.market.period import Period
from twosettle.market.prices import Pricing
from twosettle.market.program import Program
from twosettle.market.solving import solve_for_prices
from twosettle.market.system import System

# Dispatched emergency supply gets this much room to move, so that it can set the price.
EMERGENCY_ROOM_MW = 0.01


def commitment_cost_share(period: Period, commitment_cost: Floats, price_cap: float) -> Floats:
    """How much of a relaxed unit's no-load and start cost fits under the cap on offers."""
    max_mw = period.limits.max_mw
    room = price_cap * max_mw - period.curves.area(max_mw)
    share = np.divide(room, commitment_cost, out=np.ones(len(room)), where=commitment_cost > 0)
    return np.clip(share, 0, 1)


def _open_emergency_supply(program: Program, period: Period, blocks: Blocks, cap: float) -> None:
    segments = period.units.emergency != ABSENT
    urgent = blocks.emergency[period.block_rows]
    columns = np.concatenate([period.units.emergency[segments], period.block_columns[urgent]])
    if not len(columns):
        return
    top_mw = period.limits.max_mw + period.limits.emergency_mw
    price = np.minimum(period.curves.price_at(top_mw), cap)
    program.set_costs(period.units.emergency[segments], price[segments])
    used_mw, lower = program.values[columns], program.lower[columns]
    upper = np.where(used_mw > lower + 1e-6, used_mw + EMERGENCY_ROOM_MW, lower)
    program.set_bounds(columns, lower, np.minimum(upper, program.upper[columns]))


def run_pricing(
    system: System,
    program: Program,
    coupling: sparse.csr_array,
    periods: Sequence[Period],
    blocks: Blocks,
    steps: Sequence[OfferSteps],
    changing: Sequence[Flags],
) -> list[Pricing]:
    """The caller has already relaxed fast-start units and capped the units' offers."""
    dispatched = program.values
    for period in periods:
        _open_emergency_supply(program, period, blocks, system.settings.offer_price_cap)
        program.set_costs(period.block_columns, blocks.pricing_cost[period.block_rows])
        period.reserve_rows.set_costs(0)
        # With losses, the tie-break is part of what holds a shifter where it is.
        if not period.grid_rows.losses.modelled:
            period.grid_rows.shifters.drop_tie_break()

    def solved() -> list[Pricing]:
        duals = solve_for_prices(program, periods, steps, system.fleet.bus)
        reader = MarginReader(system, blocks, program, coupling, duals, dispatched)
        pricings = []
        for period, in_change in zip(periods, changing, strict=False):
            energy, shadow_prices = period.grid_rows.marginal_costs(duals)
            binding = len(shadow_prices) - len(period.grid_rows.limits.flowgates)
            margins = reader.read(period, in_change, binding)
            reserve = period.reserve_rows.shadow_prices(duals)
            pricings.append(Pricing(energy, shadow_prices, reserve, margins))
        return pricings

    pricings = solved()
    waived = np.concatenate([period.reserve_rows.waived_in_sub_zones for period in periods])
    if not len(waived):
        return pricings
    program.set_row_bounds(waived, 0, np.inf)
    return [replace(own, waived=other) for own, other in zip(pricings, solved(), strict=True)]
