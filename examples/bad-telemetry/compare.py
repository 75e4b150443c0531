"""Bills two days with sound telemetry, and again with one bad reading, and prints the difference.

python compare.py [FOLDER]     keeps the cases and workspaces in FOLDER, which must be new
"""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path

DAY, WEEK_LATER = "2024-07-10", "2024-07-17"
FAULTS = {"sound": [], "bad": ["--bias", "unit_mw:PEAK=50", "--during", "14:00-15:00"]}
FIGURES = {
    "POCKET's load at 14:00, MW": f"""
        select mw from estimated_bus_loads
        where bus = 'POCKET' and start_utc = '{DAY} 18:00'""",
    "Its real-time factor in that hour": f"""
        select round(rt_factor, 6) from aggregate_definitions
        where bus = 'POCKET' and start_utc = '{DAY} 18:00'""",
    "LSE's balancing congestion that day, $": f"""
        select coalesce(sum(amount), 0) from bills
        where account = 'LSE' and line_item = 1215 and operating_day = '{DAY}'""",
    "LSE's whole bill that day, $": f"""
        select sum(amount) from bills where account = 'LSE' and operating_day = '{DAY}'""",
    "POCKET's day-ahead factor a week later": f"""
        select round(da_factor, 6) from aggregate_definitions
        where bus = 'POCKET' and start_utc = '{WEEK_LATER} 18:00'""",
    "LSE's day-ahead congestion a week later, $": f"""
        select sum(amount) from bills
        where account = 'LSE' and line_item = 1210 and operating_day = '{WEEK_LATER}'""",
    "LSE's balancing congestion a week later, $": f"""
        select coalesce(sum(amount), 0) from bills
        where account = 'LSE' and line_item = 1215 and operating_day = '{WEEK_LATER}'""",
}


def run_command(*words: object) -> str:
    command = shutil.which("twosettle", path=Path(sys.executable).parent) or "twosettle"
    return subprocess.check_output([command, *map(str, words)], text=True)


def compare(folder: Path, twosettle: Callable[..., str] = run_command) -> dict[str, list[Decimal]]:
    """Each figure with sound telemetry, then with the bad reading."""
    start = folder / "start"
    shutil.copytree(Path(__file__).with_name("case"), start / "case")
    twosettle("run", start / "case", "--day", DAY, "-w", start / "workspace")

    figures: dict[str, list[Decimal]] = {name: [] for name in FIGURES}
    query = "select " + ", ".join(f'({sql})::varchar as "{name}"' for name, sql in FIGURES.items())
    for scenario, fault in FAULTS.items():
        shutil.copytree(start, folder / scenario)
        case, workspace = folder / scenario / "case", ("-w", folder / scenario / "workspace")
        twosettle("simulate", case, "--day", DAY, "--noise", 0, *fault, *workspace)
        twosettle("run", case, "--day", DAY, *workspace)
        twosettle("run", case, "--day", WEEK_LATER, *workspace)
        (row,) = json.loads(twosettle("query", query, "--format", "json", *workspace))
        for name, value in row.items():
            figures[name].append(Decimal(value))
    return figures


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = compare(Path(sys.argv[1] if sys.argv[1:] else scratch))
    print(f"{'':44}{'sound':>14}{'bad':>14}{'difference':>14}")
    for figure, (sound, bad) in found.items():
        print(f"{figure:44}{sound:>14,}{bad:>14,}{bad - sound:>+14,}")
