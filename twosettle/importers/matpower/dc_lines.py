"""DC lines. MATPOWER's takes PF at its from bus, and delivers PF - LOSS0 - LOSS1 x PF."""

from collections import Counter
from dataclasses import replace

import polars as pl

from twosettle.errors import Finding
from twosettle.importers.matpower.case_file import CaseFile
from twosettle.importers.matpower.ranges import finite_range, range_fault

_MOST_LOSS = 0.5


def dc_lines(
    file: CaseFile, live: set[str], reach: float, faults: list[Finding], warnings: list[Finding]
) -> tuple[pl.DataFrame, dict[str, float]]:
    """Those in service, and by bus the MW that they lose whatever they carry."""
    circuits: Counter[tuple[str, str]] = Counter()
    rows, standing_mw = [], dict[str, float]()
    for line in file.dcline:
        start, end = ends = line.label("F_BUS"), line.label("T_BUS")
        circuits[ends] += 1
        if line["BR_STATUS"] <= 0 or not live.issuperset(ends):
            continue
        if fault := range_fault(line):
            faults.append(fault)
        if start == end:
            faults.append(line.finding("T_BUS", f"The DC line has both ends at bus {end}."))
        if not 0 <= line["LOSS1"] <= _MOST_LOSS:
            faults.append(line.finding("LOSS1", f"It must be from 0 to {_MOST_LOSS}."))
        min_mw, max_mw = finite_range(line, reach)
        if min_mw < 0 < line["LOSS1"]:
            message = "Run backward, this DC line loses power. By MATPOWER's formula it gains some."
            warnings.append(replace(line.finding("LOSS1", message), severity="warn"))
        standing_mw[end] = standing_mw.get(end, 0) + line["LOSS0"]
        if max_mw < 0:
            start, end, min_mw, max_mw = end, start, -max_mw, -min_mw
        rows.append(
            {
                "line": f"DC_{ends[0]}_{ends[1]}_{circuits[ends]}",
                "from_bus": start,
                "to_bus": end,
                "max_mw": float(max_mw),
                "min_mw": float(min_mw),
                "loss_factor": line["LOSS1"],
            }
        )
    if rows and file.has_dc_costs:
        message = "mpc.dclinecost is left out: a DC line costs nothing but its losses."
        warnings.append(Finding("matpower", message, severity="warn", file=file.dcline[0].file))
    return pl.DataFrame(rows), standing_mw
