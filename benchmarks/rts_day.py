"""A whole RTS-GMLC day, from commitment to settlement, against Prescient."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from benchmarks.commands import numbers, run_stage
from benchmarks.harness import Row
from benchmarks.peers import run_peer

DAY = date(2020, 7, 10)
# Production cost as dispatched, with every start taken as hot.
_TOTALS = """
with steps as (
    select unit, mw, price, lag(mw, 1, 0) over (partition by unit order by mw) as from_mw
    from input_offers
), dispatched as (
    select unit, online, mw, online and not lag(online, 1, true)
        over (partition by unit order by start_utc) as starts
    from schedules where market = 'rt'
)
select
    (select sum(mw) / 12 from input_rt_load) as load_mwh,
    (select sum(price * greatest(0, least(d.mw, s.mw) - from_mw)) / 12
     from dispatched as d join steps as s using (unit))
    + (select sum(online::int * no_load_cost / 12 + starts::int * startup_cost)
       from dispatched join input_units using (unit)) as cost
"""


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    from twosettle.importers.rts_gmlc import import_rts_gmlc
    from twosettle.importers.rts_gmlc.source import Source

    case = scratch / "case"
    import_rts_gmlc(case, DAY)
    ours = run_stage("run", case, DAY)
    source_data = Source.find(None).folder / "SourceData"
    peer = run_peer("prescient_day", source_data, DAY, scratch / "prescient", *["--quick"] * quick)
    mine, theirs = numbers(case, _TOTALS), peer.answer
    # Ours has losses, N-1 limits, bids and the CSP plant, so the costs can only be near.
    correct = (
        abs(mine["load_mwh"] / theirs["load_mwh"] - 1) < 0.01
        and abs(mine["cost"] / theirs["cost"] - 1) < 0.1
    )
    yield Row(
        f"RTS-GMLC {DAY}: commitment, 288 intervals, settlement",
        ours,
        "Prescient on CBC, no N-1, no losses",
        peer,
        "8 times as fast",
        peer.wall_s >= 8 * ours.wall_s,
        f"load {mine['load_mwh']:,.0f} against {theirs['load_mwh']:,.0f} MWh; "
        f"production cost ${mine['cost']:,.0f} against ${theirs['cost']:,.0f}",
        correct,
    )
