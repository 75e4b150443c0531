"""One period's reserve requirements, as rows of a program."""

from dataclasses import dataclass

import numpy as np

from twosettle.arrays import Flags, Floats, Ints
from twosettle.market.blocks import Blocks
from twosettle.market.entries import ABSENT, entries
from twosettle.market.program import Program
from twosettle.market.reserves import SECONDARY, SYNCHRONIZED, Reserves
from twosettle.market.unit_reserve import SLOT_IS_OFFLINE, SLOT_PRODUCT

# Added to reserve offers in the dispatch run, so that free reserve is awarded only as needed.
TIE_BREAK = 1e-5


@dataclass(frozen=True)
class ReserveAwards:
    resource: Ints
    product: Ints
    mw: Floats
    cleared_mw: Floats  # by requirement


class ReserveRows:
    """held + unmet steps of the demand curve >= the curve's whole width"""

    def __init__(
        self,
        program: Program,
        reserves: Reserves,
        unit_slots: Ints,
        blocks: Blocks,
        columns: dict[int, int],
        stored: Ints,
    ) -> None:
        """`unit_slots` is units by slots, and `stored` has a column for each storage unit.

        `columns` maps block rows to their columns.
        """
        self._program, self._reserves = program, reserves
        unit, slot = np.nonzero(unit_slots != ABSENT)
        self._offline_columns = unit_slots[unit, slot][SLOT_IS_OFFLINE[slot]]
        self._offline_unit = unit[SLOT_IS_OFFLINE[slot]]
        responder, held = self._add_responders(blocks, columns)
        self._columns = np.concatenate([unit_slots[unit, slot], held.ravel(), stored])
        self._resource = np.concatenate([unit, np.repeat(responder, 2), reserves.stores])
        self._product = np.concatenate(
            [
                SLOT_PRODUCT[slot],
                [SYNCHRONIZED, SECONDARY] * len(held),
                [SYNCHRONIZED] * len(stored),
            ]
        ).astype(int)
        self._counts = reserves.counts_toward(self._resource, self._product)
        self._unmet = program.add_columns(0, np.zeros(reserves.step_mw.shape[1:]), 0)
        requirement, holding = np.nonzero(self._counts)
        each = np.arange(len(self._unmet))[:, None]
        terms = (requirement, self._columns[holding], 1), (each, self._unmet, 1)
        self.rows = program.add_rows(entries(len(each), *terms), 0, np.inf)

    def _add_responders(self, blocks: Blocks, columns: dict[int, int]) -> tuple[Ints, Ints]:
        """A demand resource's reduction and reserve together fit in what it offers."""
        program, reserves = self._program, self._reserves
        reductions: dict[int, list[int]] = {}
        for row, column in columns.items():
            index = reserves.unit_count + reserves.responders.index(blocks.table["name"][row])
            if reserves.offer_mw[:, index].any():
                reductions.setdefault(index, []).append(column)
        self._responder, self._reductions = np.array([*reductions], int), [*reductions.values()]
        if not reductions:
            self._responder_held, self._responder_rows = np.zeros((0, 2), int), self._responder
            return self._responder, self._responder_held
        self._responder_held = program.add_columns(0, np.zeros((len(reductions), 2)), 0)
        each = np.arange(len(reductions))
        reducing = each.repeat([*map(len, self._reductions)]), np.concatenate(self._reductions), 1
        rows = entries(len(each), reducing, (each[:, None], self._responder_held, 1))
        self._responder_rows = program.add_rows(rows, -np.inf, 0)
        return self._responder, self._responder_held

    def set_hour(self, hour: int, awarded_mw: Floats | None = None) -> None:
        """Set up the dispatch run. The bounds of the blocks must be in place.

        `awarded_mw` is what each resource holds of each product already, and keeps in a tie.
        """
        self._awarded_mw = np.zeros(len(self._columns))
        if awarded_mw is not None:
            self._awarded_mw = awarded_mw[self._resource, self._product]
        program, reserves, self._hour = self._program, self._reserves, hour
        program.set_bounds(self._unmet, 0, reserves.step_mw[hour])
        program.set_costs(self._unmet, reserves.step_price[hour])
        program.set_row_bounds(self.rows, reserves.step_mw[hour].sum(axis=1), np.inf)
        offered_mw = reserves.offer_mw[hour, self._responder][:, [SYNCHRONIZED, SECONDARY]]
        program.set_bounds(self._responder_held, 0, offered_mw)
        most_mw = [program.upper[own].sum() for own in self._reductions]
        program.set_row_bounds(self._responder_rows, -np.inf, most_mw)
        self.set_costs(TIE_BREAK)
        self.waived_in_sub_zones = self.rows[:0]

    def set_costs(self, tie_break: float) -> None:
        price = self._reserves.offer_price[self._hour, self._resource, self._product]
        self._program.set_costs(self._columns, price + tie_break)

    @property
    def holdings(self) -> tuple[Ints, Ints, Floats]:
        """The columns that hold reserve, the product of each, and its earlier award."""
        return self._columns, self._product, self._awarded_mw

    def tie_break_cost(self) -> float:
        return TIE_BREAK * float(self._program.values[self._columns].sum())

    def keep_online(self, relaxed: Flags) -> None:
        """The uncommitted fraction of a relaxed unit is not an offline unit."""
        self._program.set_bounds(self._offline_columns[relaxed[self._offline_unit]], 0, 0)

    def waive(self, requirements: Flags) -> None:
        """Leave these out of the pricing run, because an emergency action prices them.

        A sub-zone's stay for the prices outside it, and go only in a second run.
        """
        reserves = self._reserves
        everywhere = reserves.members[reserves.requirement_zone].all(axis=1)
        self._program.set_row_bounds(self.rows[requirements & everywhere], 0, np.inf)
        self.waived_in_sub_zones = self.rows[requirements & ~everywhere]

    def unmet_mw(self) -> Floats:
        return self._program.values[self._unmet].ravel()

    def awards(self) -> ReserveAwards:
        mw = self._program.values[self._columns]
        held = mw >= 5e-4
        return ReserveAwards(self._resource[held], self._product[held], mw[held], self._counts @ mw)

    def shadow_prices(self, duals: Floats) -> Floats:
        """Zones by levels."""
        return self._reserves.by_zone(np.maximum(duals[self.rows], 0))
