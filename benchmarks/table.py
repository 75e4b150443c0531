"""Prints results as a Markdown table, ready for the manual."""

import os
import platform

import psutil

from benchmarks.harness import Row, Run

HEADER = (
    "| Work | twosettle | Peer | Its figures | Peer's time / ours | Target | Met | Answer |\n"
    "|---|---|---|---|---|---|---|---|"
)


def hardware() -> str:
    memory_gb = psutil.virtual_memory().total / 1e9
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, {memory_gb:.0f} GB, "
        f"Python {platform.python_version()}, load average {os.getloadavg()[0]:.1f} at the start"
    )


def line(row: Row) -> str:
    ratio = ""
    if row.peer:
        ratio = f"{'over ' * row.peer.timed_out}{row.peer.wall_s / row.ours.wall_s:.2f}"
    cells = (
        row.work,
        _figures(row.ours),
        row.peer_name,
        _figures(row.peer) if row.peer else "",
        ratio,
        row.target,
        {True: "yes", False: "**no**", None: ""}[row.met],
        row.answer if row.correct else f"**WRONG:** {row.answer}",
    )
    return f"| {' | '.join(cells)} |"


def _figures(run: Run) -> str:
    parts = [f"{'stopped at ' * run.timed_out}{run.wall_s:,.{2 if run.wall_s < 10 else 0}f} s"]
    if run.cpu_s:
        parts.append(f"{run.cpu_s:,.1f} s CPU")
    if run.peak_gb:
        parts.append(f"{run.peak_gb:.2f} GB")
    return ", ".join(parts)
