"""Bids, transactions and demand response as one kind of thing: a priced block of MW."""

from datetime import datetime

import numpy as np
import polars as pl
from scipy import sparse

from twosettle.arrays import Floats, Ints, floats, positions
from twosettle.market.entries import entries
from twosettle.market.periods import on_periods
from twosettle.market.pnodes import off_dead_buses
from twosettle.market.submissions import in_time
from twosettle.market.system import System
from twosettle.network.topology import Topology
from twosettle.settings import Settings
from twosettle.tables import DayInputs

# Shares of the penalty for unserved load. A fixed transaction yields just before load does;
# emergency supply is used after every ordinary offer and all reserve, but before either.
FIRM_SHARE = 0.9
EMERGENCY_SHARE = 0.5

_KIND = pl.col("kind")
_IS_SUPPLY = (pl.col("table") == "demand_response") | _KIND.is_in(["inc", "import"])


def emergency_adder(settings: Settings) -> float:
    return EMERGENCY_SHARE * settings.unserved_penalty


def bid_blocks(inputs: DayInputs, hours: list[datetime]) -> pl.DataFrame:
    """Every bid but fixed demand."""
    bids = on_periods(in_time(inputs, "bids"), hours).filter(~is_fixed_demand())
    return bids.sort("period", "account", "kind", "pnode", "source", "price", "mw").with_columns(
        table=pl.lit("bids"),
        name="account",
        inject_at=pl.when(_KIND == "inc").then("pnode").when(_KIND == "utc").then("source"),
        withdraw_at=pl.when(_KIND != "inc").then("pnode"),
    )


def is_fixed_demand() -> pl.Expr:
    return (_KIND == "demand") & pl.col("price").is_null()


def transaction_blocks(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("period", "transaction").with_columns(
        table=pl.lit("transactions"),
        name="transaction",
        pnode=pl.when(_KIND == "import").then("source").otherwise("sink"),
        inject_at=pl.when(_KIND.is_in(["import", "wheel"])).then("source"),
        withdraw_at=pl.when(_KIND.is_in(["export", "wheel"])).then("sink"),
    )


def response_blocks(inputs: DayInputs, hours: list[datetime]) -> pl.DataFrame:
    """The blocks of a resource and hour are one curve, which fills from its cheapest."""
    rows = on_periods(in_time(inputs, "demand_response"), hours)
    curve = ("period", "resource")
    return rows.sort(*curve, "price", "mw").with_columns(
        pl.col("shutdown_cost").max().over(curve),
        pl.col("self_scheduled_mw").sum().over(curve),
        from_mw=pl.col("mw").cum_sum().over(curve) - pl.col("mw"),
        step=pl.int_range(pl.len()).over(curve),
        table=pl.lit("demand_response"),
        name="resource",
        inject_at="pnode",
        emergency=_KIND.is_in(["emergency", "pre_emergency"]),
    )


class Blocks:
    """One row for each block and hour."""

    def __init__(self, system: System, *parts: pl.DataFrame) -> None:
        settings, names = system.settings, system.pnodes.names
        self.table = pl.concat(parts, how="diagonal_relaxed")
        table = self.table
        self.hour: Ints = table["period"].to_numpy()
        self.mw = floats(table["mw"])
        self.is_supply = table.select(_IS_SUPPLY).to_series().to_numpy()
        self.is_response = (table["table"] == "demand_response").to_numpy()
        self.is_demand = (table["kind"] == "demand").to_numpy()
        self.emergency = table["emergency"].fill_null(False).to_numpy()
        self.pays_congestion = table["pays_congestion"].fill_null(True).to_numpy()
        self.shutdown_cost = floats(table["shutdown_cost"], 0)
        self.price = floats(table["price"])
        self.price[np.isnan(self.price) & self.emergency] = settings.offer_price_cap
        self.firm = np.isnan(self.price) | (table["kind"] == "bilateral").to_numpy()
        firm_value = FIRM_SHARE * settings.unserved_penalty
        cost = np.where(self.is_supply, self.price, -np.minimum(self.price, firm_value))
        self.cost = np.where(self.firm, -firm_value, cost)
        self.dispatch_cost = self.cost + self.emergency * emergency_adder(settings)
        # The row of the first block of each one's curve.
        self.curve: Ints = np.arange(len(table)) - table["step"].fill_null(0).to_numpy()
        self.self_scheduled_mw = np.zeros(len(table))
        self.pricing_cost = np.minimum(self.cost, settings.offer_price_cap)
        self._virtual = table["kind"].is_in(["inc", "dec", "utc"]).to_numpy()
        self._ends = []
        for end in ("inject_at", "withdraw_at"):
            given = table[end].is_not_null().to_numpy()
            self._ends.append((given, positions(table[end].fill_null(names[0]), names)))

    def filled(self, curve_mw: Floats) -> Floats:
        """Each block's part of its curve's MW."""
        return np.clip(curve_mw - floats(self.table["from_mw"], 0), 0, self.mw)

    def in_hour(self, hour: int) -> Ints:
        return np.flatnonzero(self.hour == hour)

    def touches(self, pnodes: Ints) -> bool:
        return any(np.isin(pnode[given], pnodes).any() for given, pnode in self._ends)

    def placement(
        self, rows: Ints, weights: sparse.csr_array, topology: Topology
    ) -> sparse.csc_array:
        """Buses by blocks: the net injection of one MW of each."""
        shift = np.zeros(len(rows), dtype=np.int64)
        if not topology.live.all():
            shift += self._virtual[rows] * weights.shape[0]
            both = [off_dead_buses(weights, topology, buses_too=own) for own in (False, True)]
            weights = sparse.vstack(both, format="csr")
        ends = (
            (np.arange(len(rows)), pnode[rows] + shift, sign * given[rows])
            for sign, (given, pnode) in zip((1, -1), self._ends, strict=True)
        )
        return (entries(len(rows), *ends).matrix(weights.shape[0]) @ weights).T.sorted_indices()
