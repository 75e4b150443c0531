"""Days that are all alike, whose bills can be worked by hand."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from benchmarks.harness import TWOSETTLE, run
from twosettle.market_time import OperatingDay

FIRST_DAY = date(2024, 1, 1)
ACCOUNTS = 10
_ZONE = "America/New_York"


def write_case(folder: Path, first_day: date, days: int) -> Path:
    """Each account buys 100 MW day-ahead at $30 at its own pnode, and 10 MW more at $40."""
    starts = [day.label(hour) for day in _days(first_day, days) for hour in day.hours()]
    tables = {
        "prices_da": ("pnode,energy,congestion,loss", "{0},30,0,0"),
        "prices_rt": ("pnode,energy,congestion,loss", "{0},40,0,0"),
        "awards_da": ("account,kind,pnode,mw", "LSE_{0},demand,{0},100"),
        "meters": ("account,kind,pnode,mwh", "LSE_{0},load,{0},110"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (header, row) in tables.items():
        lines = [f"{start},{row.format(n)}\n" for start in starts for n in range(ACCOUNTS)]
        (folder / f"{name}.csv").write_text(f"start,{header}\n{''.join(lines)}", encoding="utf-8")
    return folder


def expected_total(days: int | Decimal) -> Decimal:
    return round(Decimal(days) * 24 * ACCOUNTS * (100 * 30 + 10 * 40), 2)


def bill_total(workspace: Path) -> Decimal:
    sql = "select sum(amount) from bills"
    return Decimal(
        run(TWOSETTLE, "query", sql, "--format", "csv", "-w", workspace).stdout.split()[1]
    )


def _days(first_day: date, days: int) -> list[OperatingDay]:
    return [OperatingDay(first_day, _ZONE).shifted(number) for number in range(days)]
