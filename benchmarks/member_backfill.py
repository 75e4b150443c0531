"""An analyst's backfill, against release 0.1.0: one account, hourly prices, 90 days and a year.

The release is taken from this repository's history, and runs on the libraries that we run on.
"""

import io
import random
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

from benchmarks.harness import ROOT, TWOSETTLE, BenchmarkError, Row, Run, run
from twosettle.market_time import OperatingDay

RELEASE = "1c6e6c8"
FIRST_DAY = OperatingDay(date(2024, 1, 1), "America/New_York")
TIMES, FLAT = 4, 1.25
_HEADER = (
    "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,voltage,equipment,type,zone,"
    "system_energy_price_{0},total_lmp_{0},congestion_price_{0},marginal_loss_price_{0},"
    "row_is_current,version_nbr"
)
_LEDGER = """select operating_day, version, account, line_item, amount from ledger
    order by entry"""


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    few, many = (2, 4) if quick else (90, 366)
    yield (short := _compare(scratch / "short", few))
    yield (long := _compare(scratch / "long", many))
    flat = long.ours.peak_gb <= FLAT * short.ours.peak_gb
    target = f"Within {FLAT} times the memory"
    yield replace(long, peer_name=f"{few} days", peer=short.ours, target=target, met=flat)


def _compare(scratch: Path, days: int) -> Row:
    by_hand = write_case(case := scratch / "case", days)
    span = ("--from", FIRST_DAY.date, "--to", FIRST_DAY.date + timedelta(days=days - 1))
    peer = _released(scratch / "released", "backfill", case, *span, "-w", scratch / "theirs")
    ours = run(TWOSETTLE, "backfill", case, *span, "-w", scratch / "ours")
    ledger, theirs = (
        run(TWOSETTLE, "query", _LEDGER, "--format", "csv", "-w", scratch / name).stdout
        for name in ("ours", "theirs")
    )
    total = sum(Decimal(line.rpartition(",")[2]) for line in ledger.splitlines()[1:])
    return Row(
        f"A backfill of {days} days for one account, at hourly prices",
        ours,
        "twosettle 0.1.0",
        peer,
        f"{TIMES} times as fast",
        TIMES * ours.wall_s <= peer.wall_s,
        f"the ledgers {'are the same' if ledger == theirs else 'differ'}; "
        f"bills {total}, by hand {by_hand}",
        ledger == theirs and total == by_hand,
    )


def write_case(folder: Path, days: int) -> Decimal:
    """Two downloads, awards and meters, of which no two hours are alike. Returns what is due."""
    rng, due = random.Random(1), Decimal(0)
    files = {f"{market}_hrl_lmps": [_HEADER.format(market)] for market in ("da", "rt")}
    files["awards_da"] = ["start,account,kind,pnode,mw"]
    files["meters"] = ["start,account,kind,pnode,mwh"]

    def drawn(least: int, most: int, decimals: int) -> Decimal:
        return Decimal(rng.randrange(least * 10**decimals, most * 10**decimals)).scaleb(-decimals)

    for day in map(FIRST_DAY.shifted, range(days)):
        for hour in day.hours():
            award_mw, meter_mwh = drawn(80, 200, 1), drawn(80, 200, 3)
            files["awards_da"].append(f"{day.label(hour)},ACME,demand,51288,{award_mw}")
            files["meters"].append(f"{day.label(hour)},ACME,load,51288,{meter_mwh}")
            for market, mwh in (("da", award_mw), ("rt", meter_mwh - award_mw)):
                energy, congestion, loss = parts = drawn(10, 90, 2), drawn(-5, 5, 6), drawn(0, 1, 6)
                files[f"{market}_hrl_lmps"].append(
                    f"{_stamp(hour)},{_stamp(day.to_local(hour))},51288,WESTERN HUB,,,HUB,,"
                    f"{energy},{sum(parts)},{congestion},{loss},True,1"
                )
                due += sum((mwh * part).quantize(Decimal("0.01"), ROUND_HALF_UP) for part in parts)
    folder.mkdir(parents=True)
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return due


def _stamp(moment: datetime) -> str:
    return f"{moment:%m/%d/%Y %I:%M:%S %p}"


def _released(folder: Path, *words: object) -> Run:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        raise BenchmarkError(f"This needs a clone that holds commit {RELEASE}.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tree:
        tree.extractall(folder, filter="data")
    run(sys.executable, "-m", "compileall", "-q", folder)
    command = (sys.executable, "-P", "-c", "from flows.cli import main; main()")
    return run(*command, *words, env={"PYTHONPATH": str(folder)})
