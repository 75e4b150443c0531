"""Units and offers.

A unit cannot go below zero here. So a generator with a negative minimum becomes a fixed demand of
that size and a unit that starts from zero, which leaves every dispatch and price as it was.
"""

from collections.abc import Mapping

import polars as pl
from numpy.polynomial import Polynomial

from twosettle.errors import Finding
from twosettle.importers.cost_curves import Offer, piecewise_offer, polynomial_offer
from twosettle.importers.matpower.case_file import PIECEWISE, POLYNOMIAL, CaseFile, Record
from twosettle.importers.matpower.ranges import finite_range, range_fault


def fleet(
    file: CaseFile, zones: Mapping[str, str], reach: float, findings: list[Finding]
) -> pl.DataFrame:
    """A row for each generator at a live bus: the columns of `units`, `draw_mw` and `offer`."""
    rows = []
    # Further rows of gencost price reactive power.
    for number, (gen, cost) in enumerate(zip(file.gen, file.gencost, strict=False), 1):
        bus, in_service = gen.label("GEN_BUS"), gen["GEN_STATUS"] > 0
        if bus not in zones:
            continue
        if fault := range_fault(gen):
            findings.append(fault)
            continue
        low_mw, high_mw = finite_range(gen, reach)
        draw_mw = max(0.0, -low_mw)
        min_mw, max_mw = low_mw + draw_mw, high_mw + draw_mw
        try:
            no_load_cost, points = _offer(cost, min_mw, max_mw, draw_mw)
        except ValueError as error:
            findings.append(cost.finding(None, f"Generator {number}: {error}."))
            continue
        rows.append(
            {
                "unit": f"G{number}",
                "account": f"GEN_{zones[bus]}",
                "bus": bus,
                "min_mw": min_mw,
                "max_mw": max_mw,
                "no_load_cost": float(no_load_cost),
                "startup_cost": cost["STARTUP"],
                "status": "self_committed" if in_service else "unavailable",
                "curve": "sloped" if cost["MODEL"] == POLYNOMIAL and points[1:] else "step",
                "draw_mw": draw_mw * in_service,
                "offer": [{"mw": float(mw), "price": float(price)} for mw, price in points],
            }
        )
    return pl.DataFrame(rows)


def _offer(cost: Record, min_mw: float, max_mw: float, draw_mw: float) -> Offer:
    if cost["MODEL"] not in (PIECEWISE, POLYNOMIAL):
        raise ValueError("the cost MODEL must be 1 (piecewise linear) or 2 (polynomial)")
    count = cost.cost_count
    if not 0 < count <= len(cost.rest):
        raise ValueError(f"NCOST calls for {count} cost values, and the row has {len(cost.rest)}")
    values = cost.rest[:count]
    if cost["MODEL"] == POLYNOMIAL:
        shifted = Polynomial(values[::-1])(Polynomial([-draw_mw, 1]))
        return polynomial_offer(shifted, min_mw, max_mw)
    points = [(mw + draw_mw, total) for mw, total in zip(values[::2], values[1::2], strict=True)]
    # Points below the unit's range add nothing, once the segment that crosses zero is kept.
    while len(points) > 2 and points[1][0] <= 0:
        del points[0]
    return piecewise_offer(points)
