"""Runs twosettle's own commands for the market benchmarks, and reads their answers."""

import csv
from datetime import date
from pathlib import Path

from benchmarks.harness import TWOSETTLE, Run, run


def run_stage(command: str, case: Path, day: date, timeout_s: float | None = None) -> Run:
    """The whole command, with Prefect and the checks, into a new workspace beside the case."""
    return run(TWOSETTLE, command, case, "--day", day, "-w", _workspace(case), timeout_s=timeout_s)


def query(case: Path, sql: str) -> list[dict[str, str]]:
    answer = run(TWOSETTLE, "query", sql, "--format", "csv", "-w", _workspace(case))
    return list(csv.DictReader(answer.stdout.splitlines()))


def numbers(case: Path, sql: str) -> dict[str, float]:
    (row,) = query(case, sql)
    return {name: float(value) for name, value in row.items()}


def override(case: Path, **settings: float) -> None:
    """Add settings that the importer left at their defaults."""
    with (case / "market.toml").open("a", encoding="utf-8") as file:
        file.writelines(f"{key} = {value}\n" for key, value in settings.items())


def _workspace(case: Path) -> Path:
    return case.with_name(f"{case.name}-workspace")
