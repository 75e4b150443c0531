"""Buses and branches."""

import math
from collections import Counter
from dataclasses import replace

import polars as pl

from twosettle.errors import Finding
from twosettle.importers.matpower.case_file import CaseFile, Record

_ISOLATED = 4
_BASE_MVA = 100
_TIE_X_PU = 1e-5


def bus_faults(file: CaseFile) -> list[Finding]:
    findings = []
    known: set[float] = set()
    for bus in file.bus:
        if bus["BUS_I"] in known:
            findings.append(bus.finding("BUS_I", f"Bus {bus.label('BUS_I')} is listed twice."))
        known.add(bus["BUS_I"])
    ends = [(gen, "GEN_BUS") for gen in file.gen]
    ends += [(branch, end) for branch in (*file.branch, *file.dcline) for end in ("F_BUS", "T_BUS")]
    return findings + [
        record.finding(column, f"Bus {record.label(column)} is not in mpc.bus.")
        for record, column in ends
        if record[column] not in known
    ]


def buses(file: CaseFile) -> pl.DataFrame:
    """Those that are not marked as isolated."""
    by = "BUS_AREA" if len({bus["BUS_AREA"] for bus in file.bus}) > 1 else "ZONE"
    voltages = {gen["GEN_BUS"]: gen["VG"] for gen in file.gen if gen["GEN_STATUS"] > 0}
    rows = [
        {
            "bus": bus.label("BUS_I"),
            "zone": f"ZONE_{bus.label(by)}",
            "base_load_mw": bus["PD"],
            "base_load_mvar": bus["QD"],
            "shunt_mw": bus["GS"],
            "shunt_mvar": bus["BS"],
            "voltage_pu": voltages.get(bus["BUS_I"]),
        }
        for bus in file.bus
        if bus["BUS_TYPE"] != _ISOLATED
    ]
    return pl.DataFrame(rows, infer_schema_length=None)


def branches(file: CaseFile, live: set[str], warnings: list[Finding]) -> pl.DataFrame:
    """Those in service, named by their ends and their circuit."""
    circuits: Counter[tuple[str, str]] = Counter()
    rebase = _BASE_MVA / file.base_mva
    rows = []
    for branch in file.branch:
        ends = branch.label("F_BUS"), branch.label("T_BUS")
        circuits[ends] += 1
        if branch["BR_STATUS"] <= 0 or not live.issuperset(ends):
            continue
        if not branch["BR_X"]:
            found = branch.finding("BR_X", f"A reactance of zero is imported as {_TIE_X_PU:f}.")
            warnings.append(replace(found, severity="warn"))
        rows.append(
            {
                "branch": f"{ends[0]}_{ends[1]}_{circuits[ends]}",
                "from_bus": ends[0],
                "to_bus": ends[1],
                "x_pu": branch["BR_X"] * rebase or _TIE_X_PU,
                "r_pu": branch["BR_R"] * rebase,
                "charging_pu": branch["BR_B"] / rebase,
                "limit_mw": _highest(branch, "RATE_A"),
                "emergency_limit_mw": _highest(branch, "RATE_A", "RATE_B", "RATE_C"),
                "tap": branch["TAP"] or 1.0,
                "shift_deg": branch["SHIFT"],
            }
        )
    return pl.DataFrame(rows, infer_schema_length=None)


def _highest(branch: Record, *ratings: str) -> float | None:
    highest = max(branch[rating] for rating in ratings)
    return highest if branch["RATE_A"] > 0 and highest < math.inf else None
