"""Each page of the workbench, on a day of PJM's size and on a year of one account's days."""

import csv
import io
import sys
import time
from collections.abc import Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import httpx

from benchmarks.cases import flat_days
from benchmarks.harness import BenchmarkError, Row, Run, run

_MOST_S = 1
_REPEATS = 3


def measure(scratch: Path, quick: bool) -> Iterator[Row]:
    size = (1_200, 50, 30, 1_000) if quick else (13_000, 1_000, 1_400, 100_000)
    settlement = (sys.executable, "-m", "benchmarks.settlement")
    run(*settlement, "write", scratch, *size)
    run(*settlement, "settle", scratch)
    pages = _pages("2024-07-10", "MEMBER_0", "ZONE_0_RESID_AGG") | {
        "a zone's prices": "/prices?day=2024-07-10&zone=ZONE_0",
        "five-minute prices": "/prices?day=2024-07-10&market=rt",
        "unit": "/unit?day=2024-07-10&unit=UNIT_1",
        "an hour of FTRs": "/hour?day=2024-07-10&account=MEMBER_0&line=2211&time=14:00",
        "FTRs": "/input?day=2024-07-10&table=ftrs",
    }
    yield _row(f"{size[0]:,} pnodes and {size[1]:,} accounts", scratch / "workspace", pages)

    days = 3 if quick else 366
    run(sys.executable, "-m", "benchmarks.workbench", scratch / "year", days)
    last_day = flat_days.FIRST_DAY + timedelta(days=days - 1)
    yield _row(f"{days} days", scratch / "year" / "workspace", _pages(str(last_day), "LSE_0", "0"))


def _pages(day: str, account: str, pnode: str) -> dict[str, str]:
    line = f"day={day}&account={account}&line=1215"
    return {
        "home": "/",
        "accounts": "/accounts",
        "account": f"/account?account={account}",
        "line": f"/line?{line}",
        "hour": f"/hour?{line}&time=14:00",
        "price": f"/price?day={day}&pnode={pnode}&time=14:00",
        "input": f"/input?day={day}&file=prices_rt.csv&rows=5",
        "all checks": "/checks",
        "reconciliation": "/reconciliation",
    } | {
        page: f"/{page}?day={day}"
        for page in ("day", "prices", "units", "inputs", "changes", "checks")
    }


def _row(what: str, workspace: Path, pages: Mapping[str, str]) -> Row:
    from twosettle.store import Workspace
    from twosettle_app.web import running

    with running(workspace) as address, httpx.Client(base_url=address, trust_env=False) as site:
        site.timeout = httpx.Timeout(600)
        runs = {name: _median(site, page) for name, page in pages.items()}
        table = site.get(f"{pages['day']}&download=who-pays-what.csv").content.decode("utf-8-sig")
    shown = sum(abs(Decimal(row["Net ($)"])) for row in csv.DictReader(io.StringIO(table)))
    with Workspace(workspace).read() as db:
        nets = """select sum(amount) as net from ledger
            where operating_day = (select max(operating_day) from ledger) group by account"""
        ((posted,),) = db.execute(f"select sum(abs(net)) from ({nets})").fetchall()
    slowest = sorted(runs, key=lambda name: -runs[name].wall_s)
    times = ", ".join(f"{name} {runs[name].wall_s:.2f} s" for name in slowest)
    return Row(
        f"The slowest of {len(pages)} pages, on {what}",
        runs[slowest[0]],
        "",
        None,
        f"{_MOST_S} s",
        runs[slowest[0]].wall_s <= _MOST_S,
        f"{times}; the day's page shows {shown:,} in net bills, and the ledger {posted:,}",
        shown == posted,
    )


def _median(site: httpx.Client, page: str) -> Run:
    """No page is kept between requests, so a repeat does the same work."""
    runs = []
    for _ in range(_REPEATS):
        began, began_cpu = time.perf_counter(), time.process_time()
        if (status := site.get(page).status_code) != httpx.codes.OK:
            raise BenchmarkError(f"{page} answered {status}")
        runs.append(Run(time.perf_counter() - began, time.process_time() - began_cpu))
    return sorted(runs, key=lambda one: one.wall_s)[_REPEATS // 2]


def _settle_days(folder: Path, days: int) -> None:
    from twosettle.operations.job import Job
    from twosettle.operations.running import run_stage
    from twosettle.stages import SETTLE

    case = flat_days.write_case(folder / "case", flat_days.FIRST_DAY, days)
    for number in range(days):
        day = flat_days.FIRST_DAY + timedelta(days=number)
        run_stage(Job(case, folder / "workspace", day), SETTLE)


if __name__ == "__main__":
    _settle_days(Path(sys.argv[1]), int(sys.argv[2]))
