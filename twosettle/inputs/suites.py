"""Reads a case's own Great Expectations suites, saved as `expectations/TABLE.json`."""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from twosettle.contracts import input_contracts
from twosettle.errors import Finding
from twosettle.inputs import limits
from twosettle.inputs.decoding import decode
from twosettle.inputs.formats import is_litter
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.names import squash, suggest
from twosettle.tables import SourceFile

_SHAPE = 'Save it as {"expectations": [{"type": "expect_...", "kwargs": {...}}]}.'
_SEVERITIES = {"critical": "refuse", "refuse": "refuse"} | dict.fromkeys(
    ("warning", "warn", "info"), "warn"
)


def read_suites(
    folder: Path, wanted: Collection[str]
) -> tuple[dict[str, str], list[SourceFile], list[Finding]]:
    """Each wanted table's suite as JSON that holds only what decides its checks."""
    tables = {squash(name): name for name in input_contracts()}
    suites: dict[str, str] = {}
    files, findings = [], []
    for path in sorted(folder.glob("*/*")):
        if squash(path.parent.name) != "expectations" or is_litter(path.name):
            continue
        label, table = path.relative_to(folder).as_posix(), tables.get(squash(path.stem))
        if path.suffix.lower() in (".md", ".py", ".ipynb") or (table and table not in wanted):
            continue
        try:
            # A suite that is passed over would let through the data that it was written to stop.
            if table is None or path.suffix.lower() != ".json" or table in suites:
                hint = suggest(path.stem, input_contracts()) if table is None else ""
                remedy = f"{hint}Keep one TABLE.json for a table, and move other files out."
                raise UnreadableError("This is not read as a table's suite.", remedy)
            limits.hold(path.stat().st_size, limits.MIB, "bytes", "Shorten it.")
            content = path.read_bytes()
            files.append(
                SourceFile(label, table, hashlib.sha256(content).hexdigest(), len(content))
            )
            suites[table] = _essence(decode(content))
        except UnreadableError as error:
            findings.append(
                Finding("expectations", error.message, error.remedy, file=label, row=error.row)
            )
        except OSError as error:
            findings.append(Finding("expectations", f"{error.strerror}.", file=label))
    return suites, files, findings


def _essence(text: str) -> str:
    try:
        suite = json.loads(text)
    except json.JSONDecodeError as error:
        raise UnreadableError(f"It is not JSON: {error.msg}.", _SHAPE, error.lineno) from None
    except (RecursionError, ValueError):
        raise UnreadableError("It is not JSON that can be read.", _SHAPE) from None
    if not isinstance(suite, dict) or not isinstance(suite.get("expectations"), list):
        raise UnreadableError("It has no list of expectations.", _SHAPE)
    expectations = [_expectation(n, one) for n, one in enumerate(suite["expectations"], 1)]
    parameters = suite.get("suite_parameters") or {}
    return json.dumps({"expectations": expectations, "parameters": parameters}, sort_keys=True)


def _expectation(number: int, saved: Any) -> dict[str, Any]:
    saved = saved if isinstance(saved, dict) else {}
    kind = saved.get("type") or saved.get("expectation_type")  # its name before version 1
    kwargs, meta = saved.get("kwargs", {}), saved.get("meta") or {}
    if not (isinstance(kind, str) and isinstance(kwargs, dict) and isinstance(meta, dict)):
        raise UnreadableError(f"Expectation {number} lacks its type or its kwargs.", _SHAPE)
    # Great Expectations saves `critical` unless told otherwise, so a word elsewhere is meant more.
    severity = str(
        kwargs.pop("severity", None) or meta.get("severity") or saved.get("severity") or "critical"
    )
    if severity.lower() not in _SEVERITIES:
        message = f"Expectation {number} has the severity {severity[:40]!r}."
        raise UnreadableError(message, "Use critical, warning or info.")
    return {
        "type": kind,
        "kwargs": kwargs,
        "severity": _SEVERITIES[severity.lower()],
        "description": str(saved.get("description") or kwargs.pop("description", None) or ""),
        "name": str(meta.get("name") or ""),
        "remedy": str(meta.get("remedy") or ""),
    }
