"""Curtails transactions that will not pay congestion, by as little as relieves it."""

import numpy as np

from twosettle.arrays import Floats, positions
from twosettle.market.prices import congestion_prices
from twosettle.real_time.model import RealTimeModel

PRECISION_MW = 4e-4
PAYS = 1e-6


def curtail(model: RealTimeModel) -> None:
    """The model holds a solved dispatch run, and is left with one."""
    period, program = model.period, model.program
    unwilling = model.blocks.curtailable[period.block_rows]
    if not unwilling.any():
        return
    columns = period.block_columns[unwilling]
    paths = model.blocks.table[period.block_rows[unwilling]]
    source, sink = (positions(paths[end], model.system.pnodes.names) for end in ("source", "sink"))

    def spreads() -> Floats:
        rows = model.grid_rows
        shadow_prices = rows.marginal_costs(program.row_duals())[1]
        congestion = period.weights @ congestion_prices(
            shadow_prices, rows.topology, rows.reference
        )
        return congestion[sink] - congestion[source]

    def flow(share: float) -> None:
        program.set_bounds(columns[paying], 0, full_mw * share)
        model.solve(exact=True)

    # Curtailing some can make others pay; each pass takes at least one more off the list.
    untouched = np.ones(len(columns), dtype=bool)
    while (paying := untouched & (spreads() > PAYS) & (program.values[columns] > 0)).any():
        full_mw, free, congested = program.values[columns[paying]], 0.0, 1.0
        while (congested - free) * full_mw.sum() > PRECISION_MW:
            share = (free + congested) / 2 if congested < 1 else 0.0
            flow(share)
            if (spreads()[paying] > PAYS).any():
                congested = share
            else:
                free, congested = share, min(congested, 1 - 1e-12)
        flow(free)
        untouched &= ~paying
