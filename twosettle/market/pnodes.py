"""Pricing nodes, and how each one spreads over buses."""

import numpy as np
import polars as pl
from scipy import sparse

from twosettle.arrays import Floats, floats, positions, scaled_rows
from twosettle.errors import Finding, InputError
from twosettle.market.periods import on_periods
from twosettle.network.grid import Grid
from twosettle.network.topology import Topology
from twosettle.tables import DayInputs, Results


class Pnodes:
    """The buses, then the aggregates. Weights are matrices of pnodes by buses."""

    def __init__(self, inputs: DayInputs, upstream: Results, grid: Grid) -> None:
        self._grid = grid
        table = inputs["aggregates"].sort("aggregate", "bus")
        self.names = grid.buses + table["aggregate"].unique(maintain_order=True).to_list()
        self._fixed = self._matrix(table.filter(kind="fixed").rename({"weight": "factor"}))
        self._fixed += sparse.eye_array(len(self.names), len(grid.buses), format="csr")
        residual = table.filter(kind="residual")
        self.residual = positions(residual["aggregate"], self.names)
        zones = np.array(grid.zones)
        in_zone = np.zeros((len(self.residual), len(zones)))
        for row, zone in enumerate(residual["zone"]):
            in_zone[row] = zones == zone
        picks = sparse.eye_array(len(self.names), format="csc")[:, self.residual]
        self._in_zone = sparse.csr_array(picks @ sparse.csr_array(in_zone))
        hours = inputs.day.hours()
        is_residual = pl.col("aggregate").is_in(residual["aggregate"].to_list())
        computed = on_periods(upstream["aggregate_da_factors"].filter(is_residual), hours)
        published = on_periods(inputs["aggregate_factors"].filter(is_residual), hours)
        self._da = self._by_hour(computed, len(hours))
        self._published_rt = self._by_hour(published.rename({"rt_factor": "factor"}), len(hours))
        self._last_resorts = (
            self._shares_of(grid.base_load_mw),
            self._shares_of(np.ones(len(zones))),
        )
        self._day_ahead: dict[int, sparse.csr_array] = {}

    def _matrix(self, rows: pl.DataFrame) -> sparse.csr_array:
        where = positions(rows["aggregate"], self.names), positions(rows["bus"], self._grid.buses)
        shape = (len(self.names), len(self._grid.buses))
        return _normalised(sparse.csr_array((floats(rows["factor"], 0), where), shape))

    def _by_hour(self, rows: pl.DataFrame, hours: int) -> list[sparse.csr_array]:
        rows = rows.filter(pl.col("factor") > 0)
        unknown = rows.filter(~pl.col("bus").is_in(self._grid.buses))["bus"].unique().sort()
        if len(unknown):
            message = f"A residual aggregate has factors at unknown buses: {', '.join(unknown)}."
            remedy = "Add them to buses, or correct aggregate_factors."
            finding = Finding("factors_name_buses", message, remedy, file="aggregate_factors")
            raise InputError("An aggregate cannot be placed on the network.", [finding])
        return [self._matrix(rows.filter(period=hour)) for hour in range(hours)]

    def _complete(self, *preferred: sparse.csr_array) -> sparse.csr_array:
        """Each residual aggregate's row from the first of `preferred` that has one."""
        weights = self._fixed
        for candidate in preferred:
            missing = weights.sum(axis=1) == 0
            if missing.any():
                weights = weights + scaled_rows(candidate, missing)
        return sparse.csr_array(weights)

    def _shares_of(self, load_mw: Floats) -> sparse.csr_array:
        return _normalised(sparse.csr_array(self._in_zone * np.maximum(load_mw, 0)))

    def laid_out(self, rows: pl.DataFrame, periods: int) -> Floats:
        """Periods by pnodes: the sum of the rows' MW."""
        mw = np.zeros((periods, len(self.names)))
        where = rows["period"].to_numpy(), positions(rows["pnode"], self.names)
        np.add.at(mw, where, floats(rows["mw"]))
        return mw

    def day_ahead(self, hour: int) -> sparse.csr_array:
        """A look-ahead hour takes the factors of the same hour of the operating day."""
        hour %= len(self._da)
        if hour not in self._day_ahead:
            self._day_ahead[hour] = self._complete(self._da[hour], *self._last_resorts)
        return self._day_ahead[hour]

    def real_time(
        self, hour: int, pnode_mw: Floats, observed_mw: Floats | None
    ) -> sparse.csr_array:
        """Published factors, else shares of observed load less nodal load, else day-ahead ones."""
        if not len(self.residual):
            return self._fixed
        preferred = [self._published_rt[hour]] if self._published_rt[hour].nnz else []
        if observed_mw is not None:
            preferred.append(self._shares_of(observed_mw - pnode_mw @ self._fixed))
        return self._complete(*preferred, self.day_ahead(hour))


def _normalised(weights: sparse.csr_array) -> sparse.csr_array:
    total = weights.sum(axis=1)
    scale = np.divide(1, total, out=np.zeros(len(total)), where=total > 0)
    return scaled_rows(weights, scale)


def priced_at(topology: Topology) -> np.ndarray:
    """The bus whose price each bus takes: itself, unless it is dead and has a live neighbour."""
    nearest = topology.nearest_live
    return np.where(nearest < 0, np.arange(len(nearest)), nearest)


def off_dead_buses(
    weights: sparse.csr_array, topology: Topology, *, buses_too: bool
) -> sparse.csr_array:
    """Move a dead bus's share of each aggregate to the live bus that prices it.

    A virtual bid at the dead bus itself moves too; physical load there stays, and is unserved.
    """
    if topology.live.all():
        return weights
    count = weights.shape[1]
    moved = sparse.csr_array(weights @ sparse.eye_array(count, format="csr")[priced_at(topology)])
    return moved if buses_too else sparse.vstack([weights[:count], moved[count:]], format="csr")
