"""Reserve zones, demand curves and offers, as arrays."""

from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Flags, Floats, Ints, floats, positions
from twosettle.errors import Finding, InputError
from twosettle.market.periods import on_hours_or_standing
from twosettle.market.system import System

REQUIREMENTS = ["synchronized", "primary", "thirty_minute"]
# A product counts toward the requirement in its own position, and toward those after it.
PRODUCTS = ["synchronized", "non_synchronized", "secondary"]
SYNCHRONIZED, NON_SYNCHRONIZED, SECONDARY = range(3)
RTO = "RTO"


def zone_members(system: System, zone: str) -> Flags:
    if zone == RTO:
        return np.ones(len(system.grid.buses), dtype=bool)
    listed = system.inputs["reserve_zones"].filter(reserve_zone=zone)["zone"].to_list()
    return np.isin(system.grid.zones, listed or [zone])


class Reserves:
    """Resources are units, demand resources and then storage. Requirements are (product, zone)."""

    def __init__(self, system: System, hours: list[datetime], more_zones: list[str]) -> None:
        inputs = system.inputs
        curves = on_hours_or_standing(inputs["reserve_curves"], hours, ["product", "zone"])
        self.cleared = not curves.is_empty()
        self.zones = [RTO, *sorted({*curves["zone"], *more_zones} - {RTO})]
        self.members = np.array([zone_members(system, zone) for zone in self.zones])
        # contains[outer, inner]
        self.contains: Flags = (~self.members).astype(float) @ self.members.T == 0
        self._require_nesting()
        self._read_curves(curves, len(hours))
        responders = inputs["demand_response"].sort("resource", "start_utc")
        responders = responders.unique("resource", keep="first", maintain_order=True)
        self.unit_count = len(system.fleet.names)
        self.responders = responders["resource"].to_list()
        fleet, storage = system.fleet, system.storage
        self.resources = fleet.names + self.responders + storage.names
        self.stores = np.arange(len(self.resources) - len(storage), len(self.resources))
        self.accounts = [*fleet.table["account"], *responders["account"], *storage.table["account"]]
        pnodes = np.concatenate(
            [fleet.bus, positions(responders["pnode"], system.pnodes.names), storage.bus]
        )
        outside = system.pnodes.day_ahead(0)[pnodes] @ (~self.members.T).astype(float)
        sizes = np.where(outside > 0, np.inf, self.members.sum(axis=1))
        # Of two equal zones the named one is the inner, rather than the RTO.
        self.resource_zone: Ints = len(self.zones) - 1 - sizes[:, ::-1].argmin(axis=1)
        self._read_offers(system, hours)

    def _require_nesting(self) -> None:
        overlap = (self.members[None, :, :] & self.members[:, None, :]).any(axis=2)
        for first, second in np.argwhere(overlap & ~self.contains & ~self.contains.T)[:1]:
            message = f"Reserve zones {self.zones[first]} and {self.zones[second]} overlap."
            remedy = "Put one wholly inside the other, or keep them apart."
            finding = Finding("reserve_zones_nest", message, remedy, file="reserve_zones")
            raise InputError("The reserve zones do not nest.", [finding])

    def _read_curves(self, curves: pl.DataFrame, hours: int) -> None:
        curves = curves.group_by("period", "product", "zone", "price").agg(pl.col("mw").sum())
        curves = curves.filter(pl.col("mw") > 0).sort("price", descending=True)
        codes = positions(curves["zone"], self.zones) * 3 + positions(
            curves["product"], REQUIREMENTS
        )
        distinct, requirement = np.unique(codes, return_inverse=True)
        self.requirement_zone, self.requirement_level = np.divmod(distinct, 3)
        step = curves.select(pl.int_range(pl.len()).over("period", "product", "zone")).to_series()
        where = curves["period"].to_numpy(), requirement, step.to_numpy()
        shape = (hours, len(distinct), where[2].max(initial=0) + 1)
        self.step_mw, self.step_price = np.zeros(shape), np.zeros(shape)
        self.step_mw[where], self.step_price[where] = floats(curves["mw"]), floats(curves["price"])

    def _read_offers(self, system: System, hours: list[datetime]) -> None:
        # A demand resource with no energy offer in these hours has no load to hold in reserve.
        offers = system.inputs["reserve_offers"].filter(pl.col("resource").is_in(self.resources))
        offers = on_hours_or_standing(offers, hours, ["resource", "product"])
        shape = (len(hours), len(self.resources), 3)
        self.offer_price, self.offer_mw = np.zeros(shape), np.zeros(shape)
        self.offer_mw[:, : self.unit_count] = self.offer_mw[:, self.stores] = np.inf
        resource = self._positions(offers["resource"])
        where = offers["period"].to_numpy(), resource, positions(offers["product"], PRODUCTS)
        self.offer_price[where] = floats(offers["price"])
        self.offer_mw[where] = floats(offers["mw"], np.inf)
        self.offer_mw[:, np.flatnonzero(~system.fleet.offers_reserve)] = 0
        # A product that counts toward no requirement needs no column.
        self.offer_mw[:, :, self.requirement_level.max(initial=-1) + 1 :] = 0
        self.storage_mw = self.offer_mw[:, self.stores, SYNCHRONIZED]  # its only product

    def awarded_mw(self, awards: pl.DataFrame) -> Floats:
        """Hours by resources by products, from rows of `reserve_awards` that have a period."""
        awards, mw = awards.filter(pl.col("resource").is_in(self.resources)), 0.0 * self.offer_price
        where = awards["period"].to_numpy(), self._positions(awards["resource"])
        np.add.at(mw, (*where, positions(awards["product"], PRODUCTS)), floats(awards["mw"]))
        return mw

    def _positions(self, resources: pl.Series) -> Ints:
        names = list(dict.fromkeys(self.resources))
        first = np.array([self.resources.index(name) for name in names], dtype=int)
        return first[positions(resources, names)]

    def counts_toward(self, resource: Ints, product: Ints) -> Flags:
        """Requirements by holdings."""
        inside = self.contains[self.requirement_zone][:, self.resource_zone[resource]]
        return inside & (product <= self.requirement_level[:, None])

    def in_shortage(self, hour: int, cleared_mw: Floats) -> Flags:
        """By requirement: whether it is a synchronized or primary one that is unmet."""
        short_mw = self.step_mw[hour, :, 0] - cleared_mw
        return (short_mw >= 1e-3) & (self.requirement_level < 2)

    def by_zone(self, by_requirement: Floats) -> Floats:
        """Values for each requirement, laid out as zones by levels."""
        laid_out = np.zeros((len(self.zones), 3))
        laid_out[self.requirement_zone, self.requirement_level] = by_requirement
        return laid_out

    def product_prices(self, shadow_prices: Floats) -> Floats:
        """Zones by products: the sum of the shadow prices (zones by levels) that each meets."""
        stacked = np.cumsum(shadow_prices[:, ::-1], axis=1)[:, ::-1]
        return self.contains.T.astype(float) @ stacked
