"""How real time fares on twelve RTS-GMLC days: the 26th of each month."""

import re
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.harness import Row, run

DAYS = [date(2020, month, 26) for month in range(1, 13)]
MOST_SHED_MWH = 60
# On a windy day, proving the importer's 1% takes several times as long as all of real time.
MIP_GAP = 0.05


def write_day(case: Path, day: date) -> None:
    from twosettle.importers.rts_gmlc import import_rts_gmlc

    import_rts_gmlc(case, day)
    settings = case / "market.toml"
    text = re.sub(r"(?m)^mip_gap = .*", f"mip_gap = {MIP_GAP}", settings.read_text("utf-8"))
    settings.write_text(text, "utf-8")


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    for day in DAYS[6:7] if quick else DAYS:
        case = scratch / str(day)
        write_day(case, day)
        ours = run(sys.executable, "-m", "benchmarks.rts_outcome", case, day)
        found = ours.answer
        yield Row(
            f"RTS-GMLC {day}",
            ours,
            "",
            None,
            f"Under {MOST_SHED_MWH} MWh shed, and no start late",
            found["shed_mwh"] < MOST_SHED_MWH and not found["late"],
            f"{found['shed_mwh']:,.1f} MWh shed; {found['overloaded']} intervals overloaded, "
            f"{found['late']} with a start late; uplift ${found['da_uplift']:,.0f} day-ahead and "
            f"${found['rt_uplift']:,.0f} in real time; energy at ${found['da_price']:,.2f} and "
            f"${found['rt_price']:,.2f}, at most ${found['peak_price']:,.0f}"
            + "".join(f"<br>{spell}" for spell in found["spells"]),
            found["faults"] == 0,
        )
