"""The network as the case describes it, with everything in service."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse import csgraph

from twosettle.arrays import Floats, Ints, floats, positions
from twosettle.tables import DayInputs

BASE_MVA = 100.0


@dataclass(frozen=True)
class Interface:
    name: str
    branches: Ints
    weights: Floats
    limit_mw: float
    reverse_limit_mw: float


@dataclass(frozen=True)
class Contingency:
    name: str
    branches: tuple[int, ...]
    listed: bool


@dataclass(frozen=True)
class DcLines:
    """Each limit is on what the line takes in: `max_mw` at its from bus, `-min_mw` at its other."""

    names: list[str]
    from_bus: Ints
    to_bus: Ints
    min_mw: Floats
    max_mw: Floats
    loss_factor: Floats

    def linked(self, island: Ints, out: Collection[int]) -> Ints:
        """By bus: its group of islands, as all lines but these join them."""
        if len(out) == len(self.names):
            return island
        ends = island[self.from_bus], island[self.to_bus]
        return _components(island.max() + 1, *ends, out)[island]


def _components(count: int, first: Ints, second: Ints, out: Collection[int]) -> Ints:
    ends = (np.delete(end, list(out)) for end in (first, second))
    graph = sparse.csr_array((np.ones(len(first) - len(out)), tuple(ends)), (count, count))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.int64)


@dataclass(frozen=True)
class Grid:
    buses: list[str]
    zones: list[str]
    base_load_mw: Floats
    branches: list[str]
    from_bus: Ints
    to_bus: Ints
    mw_per_radian: Floats
    shift_radians: Floats
    shifters: Ints  # the branches whose shift the market may move
    shifter_room_deg: Floats  # (up, down) by shifters
    loss_per_mw2: Floats
    impedance_pu: Floats
    limit_mw: Floats
    emergency_limit_mw: Floats
    interfaces: list[Interface]
    contingencies: list[Contingency]
    dc_lines: DcLines

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Branches by buses: +1 where a branch leaves, -1 where it arrives."""
        rows = np.tile(np.arange(len(self.branches)), 2)
        columns = np.concatenate([self.from_bus, self.to_bus])
        signs = np.repeat([1.0, -1.0], len(self.branches))
        return sparse.csr_array((signs, (rows, columns)), (len(self.branches), len(self.buses)))

    @cached_property
    def facilities(self) -> dict[str, int]:
        """The branches, then the interfaces, numbered."""
        names = [*self.branches, *(interface.name for interface in self.interfaces)]
        return {name: index for index, name in enumerate(names)}

    def weights(self, facility: int) -> Floats:
        """By branch: its part in the flow of one of the `facilities`."""
        weights = np.zeros(len(self.branches))
        if facility < len(weights):
            weights[facility] = 1
        else:
            interface = self.interfaces[facility - len(weights)]
            weights[interface.branches] = interface.weights
        return weights

    def islands(self, out: frozenset[int]) -> Ints:
        """Each bus's island without these branches. Islands are numbered by their first bus."""
        return _components(len(self.buses), self.from_bus, self.to_bus, out)

    def loss_load_mw(self, flow_mw: Floats) -> Floats:
        """Each branch's loss, placed half at each end."""
        half_mw = self.loss_per_mw2 * flow_mw**2 / 2
        count = len(self.buses)
        at_from = np.bincount(self.from_bus, half_mw, count)
        return np.asarray(at_from + np.bincount(self.to_bus, half_mw, count), dtype=np.float64)


def read_grid(inputs: DayInputs) -> Grid:
    # Sorted, so that the order of a file's rows never changes a result.
    buses, branches = inputs["buses"].sort("bus"), inputs["branches"].sort("branch")
    bus_names, branch_names = buses["bus"].to_list(), branches["branch"].to_list()
    tap = floats(branches["tap"], 1)
    x_pu, r_pu = floats(branches["x_pu"]), floats(branches["r_pu"], 0)
    limit_mw = floats(branches["limit_mw"], np.inf)
    emergency_mw = floats(branches["emergency_limit_mw"])
    shift_deg = floats(branches["shift_deg"], 0)
    room_deg = np.fmax(
        [
            floats(branches["max_shift_deg"]) - shift_deg,
            shift_deg - floats(branches["min_shift_deg"]),
        ],
        0,
    )
    shifters = np.flatnonzero(room_deg.any(axis=0))
    return Grid(
        buses=bus_names,
        zones=buses["zone"].to_list(),
        base_load_mw=floats(buses["base_load_mw"], 0),
        branches=branch_names,
        from_bus=positions(branches["from_bus"], bus_names),
        to_bus=positions(branches["to_bus"], bus_names),
        mw_per_radian=BASE_MVA / (x_pu * np.where(tap == 0, 1, tap)),
        shift_radians=np.radians(shift_deg),
        shifters=shifters,
        shifter_room_deg=room_deg[:, shifters],
        loss_per_mw2=r_pu / BASE_MVA * inputs.settings.losses,
        impedance_pu=np.hypot(r_pu, x_pu),
        limit_mw=limit_mw,
        emergency_limit_mw=np.where(np.isnan(emergency_mw), limit_mw, emergency_mw),
        interfaces=_interfaces(inputs["interfaces"], branch_names),
        contingencies=_contingencies(inputs, branch_names),
        dc_lines=_dc_lines(inputs["dc_lines"].sort("line"), bus_names),
    )


def _dc_lines(table: pl.DataFrame, buses: list[str]) -> DcLines:
    max_mw, min_mw = floats(table["max_mw"]), floats(table["min_mw"])
    return DcLines(
        table["line"].to_list(),
        positions(table["from_bus"], buses),
        positions(table["to_bus"], buses),
        np.where(np.isnan(min_mw), -max_mw, min_mw),
        max_mw,
        floats(table["loss_factor"], 0),
    )


def _interfaces(table: pl.DataFrame, branches: list[str]) -> list[Interface]:
    interfaces = []
    for rows in table.sort("interface", "branch").partition_by("interface"):
        limit_mw = float(floats(rows["limit_mw"]).min())
        reverse_mw = floats(rows["reverse_limit_mw"].drop_nulls())
        interfaces.append(
            Interface(
                rows["interface"][0],
                positions(rows["branch"], branches),
                floats(rows["weight"], 1),
                limit_mw,
                float(reverse_mw.min()) if len(reverse_mw) else limit_mw,
            )
        )
    return interfaces


def _contingencies(inputs: DayInputs, branches: list[str]) -> list[Contingency]:
    if inputs.settings.contingencies == "none":
        return []
    table = inputs["contingencies"].sort("contingency", "branch")
    table = table.with_columns(position=positions(table["branch"], branches))
    grouped = table.group_by("contingency", maintain_order=True).agg("position")
    secured = [Contingency(name, tuple(lost), True) for name, lost in grouped.iter_rows()]
    if inputs.settings.contingencies == "all":
        listed = {contingency.branches for contingency in secured}
        singles = [Contingency(name, (index,), False) for index, name in enumerate(branches)]
        secured += [single for single in singles if single.branches not in listed]
    return secured
