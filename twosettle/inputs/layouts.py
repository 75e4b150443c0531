"""Says which column of a sheet holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from twosettle.contracts import Column, Contract
from twosettle.errors import Finding
from twosettle.inputs.header import Header
from twosettle.inputs.headings import ANY_UNIT, MEASURES, measure_of
from twosettle.inputs.names import squash
from twosettle.inputs.numbers import NUMERIC_TYPES
from twosettle.inputs.time_columns import DATE_HEADINGS, TimeColumns, time_columns

__all__ = ["DATE_HEADINGS", "Layout", "match", "measured_column", "unused_positions"]


@dataclass
class Layout:
    """How one table is read from a sheet. Names that begin with `_` are not the contract's."""

    contract: Contract
    header: Header
    columns: dict[str, Column]  # what to read
    positions: dict[str, int] = field(default_factory=dict)  # also those of `times`
    constants: dict[str, str] = field(default_factory=dict)  # cells that every row has
    only: dict[int, set[str]] = field(default_factory=dict)  # position: squashed cells to keep
    times: TimeColumns = field(default_factory=TimeColumns)
    hourly_value: str | None = None  # the column whose values fill a column for each hour
    measure: str | None = None  # the unit of the table's `mw` or `mwh`, a key of MEASURES
    is_unit_assumed: bool = False
    nodes: dict[str, int] = field(default_factory=dict)  # what a download says of each pnode
    from_pjm: bool = False
    findings: list[Finding] = field(default_factory=list)

    @property
    def hour_columns(self) -> dict[int, str]:
        return self.times.hour_columns

    @property
    def missing(self) -> list[str]:
        found = {*self.positions, *self.constants, self.hourly_value}
        if self.hour_columns or found & {"_hour", "_time"}:
            found.add("start")
        return [n for n, column in self.columns.items() if not column.optional and n not in found]

    @property
    def refused(self) -> bool:
        return any(finding.severity == "refuse" for finding in self.findings)


def measured_column(contract: Contract) -> str | None:
    """The table's energy or power, which a file may give in another unit."""
    required = (name for name, column in contract.columns.items() if not column.optional)
    return next((name for name in required if name in ("mwh", "mw")), None)


def is_by_interval(contract: Contract) -> bool:
    """Whether every row is of one interval, so that its end or its energy can be converted."""
    start = contract.columns.get("start")
    return bool(start and not start.optional and contract.window != "all")


def match(header: Header, contract: Contract, names: Mapping[str, tuple[str, ...]] = {}) -> Layout:
    """Locate a contract's columns, under their own headings or under `names`."""
    columns = {name: column for name, column in contract.columns.items() if not column.derived}
    layout = Layout(contract, header, columns)
    if header.rule:
        layout.constants = {n: text for n, text in header.rule.values.items() if n in columns}
    for name, column in columns.items():
        position = header.find(*names.get(name, (name, *column.aliases)))
        if position is None and column.type == "time" and name != "start":
            position = next(iter(header.find_in_any_zone(name)), None)
        if position is not None and name not in layout.constants:
            layout.positions[name] = position
    if "start" in columns:
        _match_time(header, layout, is_named="start" in names)
    if (measured := measured_column(contract)) and measured not in layout.constants:
        _match_measure(header, layout, measured)
    return layout


def _match_time(header: Header, layout: Layout, is_named: bool) -> None:
    by_interval = is_by_interval(layout.contract)
    times = time_columns(header, by_interval)
    if "start" in layout.positions and (is_named or not times.positions):
        at = layout.positions["start"]
        times = TimeColumns({"start": at}, header.zone(at), "start")
    elif not times.positions and (zoned := header.find_in_any_zone("start")):
        times = TimeColumns({"start": zoned[0]}, header.zone(zoned[0]), "start")
    layout.times = times
    layout.positions.pop("start", None)
    layout.positions |= times.positions
    if times.ends_at is not None and layout.contract.name == "meters":
        layout.positions["_until"] = times.ends_at
    if times.hour_columns:
        absent = [n for n in layout.missing if layout.columns[n].type in NUMERIC_TYPES]
        layout.hourly_value = absent[0] if absent else None


def _match_measure(header: Header, layout: Layout, measured: str) -> None:
    allowed = list(MEASURES) if is_by_interval(layout.contract) else ["mw", "kw"]
    unused = unused_positions(layout)
    stated_at = unit_column(layout)
    if layout.hourly_value == measured:
        # A column for each hour has no heading to name its unit.
        given = header.rule.values.get("measure") if header.rule else None
        given = given or ("" if stated_at is None else header.sample(stated_at)[0])
        layout.measure = squash(given) if squash(given) in allowed else measured
        layout.is_unit_assumed = not given
    elif measured in layout.positions:
        layout.measure = measure_of(header.cells[layout.positions[measured]])
    else:
        found = {at: unit for at in unused if (unit := measure_of(header.cells[at])) in allowed}
        best = min(found.values(), key=allowed.index, default=None)
        places = [at for at, unit in found.items() if unit == best]
        if len(places) != 1:
            return
        layout.positions[measured], layout.measure = places[0], best
    if layout.measure not in allowed:
        layout.measure = measured
    if stated_at is not None:
        layout.positions["_measure"] = stated_at
        if layout.positions.get("unit") == stated_at:
            del layout.positions["unit"]


def unit_column(layout: Layout) -> int | None:
    """The position of a column that names each row's unit of energy or power."""
    # Where every row must name a generator, one called `W` is no watt.
    generator = layout.contract.columns.get("unit")
    names = ("_measure",) if generator and not generator.optional else ("_measure", "unit")
    places = (*map(layout.positions.get, names), *unused_positions(layout))
    return next((at for at in places if _holds_units(layout.header, at)), None)


def _holds_units(header: Header, position: int | None) -> bool:
    cells = [] if position is None else header.sample(position)
    return 2 * sum(bool(re.match(ANY_UNIT, cell)) for cell in cells) > len(cells)


def unused_positions(layout: Layout) -> list[int]:
    used = {*layout.positions.values(), *layout.hour_columns, *layout.only, layout.times.zone_at}
    return [at for at, cell in enumerate(layout.header.cells) if cell and at not in used]


def unused_headings(layout: Layout) -> list[str]:
    return [layout.header.cells[at] for at in unused_positions(layout)]
