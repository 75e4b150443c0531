"""Parses a MATPOWER version 2 case file. It is read as data, and never run."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from twosettle.errors import Finding, InputError
from twosettle.importers.text import read_text

# The leading columns of each matrix, under MATPOWER's names.
_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT "
    "LOSS0 LOSS1",
}
_OPTIONAL = {"gencost", "dcline"}
_MAY_BE_INFINITE = {
    *("QMAX", "QMIN", "PMAX", "PMIN", "MBASE", "BASE_KV", "RATE_A", "RATE_B", "RATE_C"),
    *("QMINF", "QMAXF", "QMINT", "QMAXT"),
}
PIECEWISE, POLYNOMIAL = 1, 2
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Record:
    """One row of a matrix."""

    file: str
    line: int
    named: dict[str, float]
    rest: list[float]

    def __getitem__(self, column: str) -> float:
        return self.named[column]

    def label(self, column: str) -> str:
        return f"{self[column]:.15g}"

    @property
    def cost_count(self) -> int:
        """How many values a cost curve has. As in MATPOWER, any after them mean nothing."""
        count = self.named.get("NCOST", 0) * (2 if self.named.get("MODEL") == PIECEWISE else 1)
        return int(count) if math.isfinite(count) else 0

    def finding(self, column: str | None, message: str) -> Finding:
        return Finding("matpower", message, file=self.file, row=self.line, column=column)


@dataclass(frozen=True)
class CaseFile:
    base_mva: float
    bus: list[Record]
    gen: list[Record]
    branch: list[Record]
    gencost: list[Record]
    dcline: list[Record]
    has_dc_costs: bool
    header: str  # the opening comments, which hold the data's credit and licence


def parse(path: Path) -> CaseFile:
    text = read_text(path)
    code = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text)
    code = re.sub(r"[%#].*", "", code)
    if not re.search(r"\.version\s*=\s*['\"]?2\b", code):
        raise InputError(
            f"{path} is not a MATPOWER version 2 case: it lacks mpc.version = '2'. "
            "MATPOWER's savecase writes that format."
        )
    findings: list[Finding] = []
    base_mva = _base_mva(code, path.name, findings)
    matrices = {name: list(_records(code, name, path.name, findings)) for name in _COLUMNS}
    for statement in re.finditer(rf"\.({'|'.join(_COLUMNS)})\s*\(.*\)\s*=(?!=)", code):
        message = (
            f"This statement changes mpc.{statement[1]}, and the file is not run. "
            "Load the case in MATPOWER and write it out with savecase."
        )
        findings.append(Finding("matpower", message, file=path.name, row=_line(code, statement)))
    refuse(path, findings)
    opening = text.split("\n")[: matrices["bus"][0].line - 1] if matrices["bus"] else []
    return CaseFile(
        base_mva,
        **matrices,
        has_dc_costs=bool(re.search(r"\.dclinecost\s*=\s*\[\s*\d", code)),
        header="\n".join(line for line in opening if line.startswith("%")),
    )


def refuse(path: Path, findings: list[Finding]) -> None:
    if findings:
        raise InputError(f"Cannot import {path}. Rows are lines of the file.", findings)


def _base_mva(code: str, file: str, findings: list[Finding]) -> float:
    found = re.findall(r"\.baseMVA\s*=([^;\n]*)", code)
    base_mva = _number(found[0]) if len(found) == 1 else math.nan
    if not 0 < base_mva < math.inf:
        message = "mpc.baseMVA must be set once, to a positive number."
        findings.append(Finding("matpower", message, file=file))
    return base_mva


def _records(code: str, matrix: str, file: str, findings: list[Finding]) -> Iterator[Record]:
    found = re.search(rf"\.{matrix}\s*=\s*\[([^][=]*)\](?=[ \t]*(?:;|$))", code, re.MULTILINE)
    settings = len(re.findall(rf"\.{matrix}\s*=(?!=)", code))
    if matrix in _OPTIONAL and not settings:
        return
    if not found or settings > 1:
        message = f"mpc.{matrix} must be set once, to plain numbers between [ and ];"
        findings.append(Finding("matpower", message, file=file))
        return
    names = _COLUMNS[matrix].split()
    rows = list(_rows(found[1], _line(code, found)))
    widths = [len(cells) for _, cells in rows]
    # Cost curves differ in length, and hand-made files do not always pad them.
    usual = max(set(widths), key=widths.count) if rows and matrix != "gencost" else 0
    for line, cells in rows:
        values = [_number(cell) for cell in cells]
        record = Record(file, line, dict(zip(names, values, strict=False)), values[len(names) :])
        if len(cells) < len(names) or usual not in (0, len(cells)):
            wanted = max(usual, len(names))
            message = f"This row of mpc.{matrix} has {len(cells)} values, where {wanted} are due."
            findings.append(record.finding(None, message))
            continue
        read = names + ["COST"] * min(len(record.rest), record.cost_count)
        for name, cell, value in zip(read, cells, values, strict=False):
            if math.isnan(value) or (math.isinf(value) and name not in _MAY_BE_INFINITE):
                findings.append(record.finding(name, f"'{cell}' is not a finite number."))
        yield record


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    continued = ""
    for line, text in enumerate(body.split("\n"), first_line):
        text, dots, _ = (continued + text).partition("...")
        continued = f"{text} " if dots else ""
        for row in () if dots else text.split(";"):
            if cells := row.replace(",", " ").split():
                yield line, cells


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _line(code: str, match: re.Match[str]) -> int:
    return code.count("\n", 0, match.start()) + 1
