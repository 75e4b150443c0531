"""A day with storage and DC lines on a PGLib network, against PyPSA's cost and prices."""

import math
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.commands import numbers, override, query, run_stage
from benchmarks.harness import Row
from benchmarks.peers import pglib_network, run_peer

DAY = date(2024, 7, 10)
NETWORK = "118_ieee"
FACTORS = [round(0.8 - 0.22 * math.cos((hour - 4) * math.pi / 12), 4) for hour in range(24)]
# Invented: pumped hydro, two batteries, and a line with losses and one without.
TABLES = {
    "storage": """\
unit,account,bus,max_charge_mw,max_discharge_mw,max_mwh,initial_mwh,final_mwh,charge_efficiency,discharge_efficiency,cost
PUMPED,S,59,180,200,1600,400,400,0.88,0.93,0
BATTERY1,S,103,60,60,240,120,60,0.95,0.96,0.5
BATTERY2,S,15,40,50,100,0,30,0.97,0.98,0.25
""",
    "dc_lines": "line,from_bus,to_bus,max_mw,loss_factor\nEAST,10,59,120,0.02\nWEST,89,54,60,0\n",
}
_OUTCOME = """
select
    (select cost from clearings) as cost,
    (select sum(greatest(mw, 0)) from storage_schedules) as discharged_mwh,
    (select count(distinct start_utc) from marginal_resources where kind = 'storage') as set_hours,
    (select count(*) from binding_constraints) as binding
"""


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    from twosettle.importers.matpower import import_matpower

    case, shape = scratch / "case", scratch / "shape.txt"
    shape.write_text("\n".join(map(str, FACTORS)), encoding="utf-8")
    import_matpower(pglib_network(NETWORK), case, DAY, load_shape=shape)
    for name, text in TABLES.items():
        (case / f"{name}.csv").write_text(text, encoding="utf-8")
    override(case, mip_gap=0)
    ours = run_stage("clear", case, DAY)
    found = numbers(case, _OUTCOME)
    mine: dict[str, list[float]] = {}
    for row in query(case, "select pnode, lmp from lmps where market = 'da' order by start_utc"):
        mine.setdefault(row["pnode"], []).append(float(row["lmp"]))

    terms = pglib_network(NETWORK), case, *FACTORS
    peer = run_peer("pypsa_storage", *terms)
    # A price is unique if a little more and a little less load leave it where it is.
    nudged = [run_peer("pypsa_storage", *terms, "--nudge", way).answer["prices"] for way in (1, -1)]
    misses = [
        abs(own - price)
        for bus, prices in peer.answer["prices"].items()
        for own, price, *others in zip(mine[bus], prices, *(n[bus] for n in nudged), strict=True)
        if max(price, *others) - min(price, *others) < 1e-3
    ]
    total = sum(map(len, peer.answer["prices"].values()))
    apart = abs(found["cost"] / peer.answer["cost"] - 1)
    same = apart <= 1e-6 and max(misses) <= 0.01
    yield Row(
        f"Day-ahead on {NETWORK} with three storage units and two DC lines, 24 hours",
        ours,
        "PyPSA on HiGHS",
        peer,
        "Cost to one part in a million, and prices within $0.01",
        same,
        f"cost ${found['cost']:,.2f} against ${peer.answer['cost']:,.2f}, {apart:.1e} apart; "
        f"largest difference ${max(misses):.6f} at the {len(misses):,} of {total:,} prices that "
        f"are unique; storage discharges {found['discharged_mwh']:,.0f} MWh and is marginal in "
        f"{found['set_hours']:.0f} hours; {found['binding']:.0f} binding constraints",
        same and len(misses) > 0.9 * total and found["discharged_mwh"] > 0,
    )
