"""Writes an imported case, without ever replacing a file that a person made or edited."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import polars as pl

from twosettle.contracts import input_contracts
from twosettle.errors import Finding, InputError

# The hash of each file as it was imported.
_MANIFEST = ".imported"


@dataclass(frozen=True)
class Case:
    """Tables under their file's column names, except that `start` is `start_utc`."""

    tables: Mapping[str, pl.DataFrame]
    settings: Mapping[str, str | float | bool]
    documents: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Finding, ...] = ()  # what the source held and the case does not


def each_start(starts_utc: Sequence[datetime], rows: pl.DataFrame) -> pl.DataFrame:
    """The same rows in every period."""
    return pl.DataFrame({"start_utc": starts_utc}).join(
        rows, how="cross", maintain_order="left_right"
    )


def write_case(to: Path, case: Case) -> None:
    files = _render(case)
    try:
        imported = _read_manifest(to)
        _refuse_to_lose_work(to, files, imported)
        to.mkdir(parents=True, exist_ok=True)
        for name in imported.keys() - files.keys():
            (to / name).unlink(missing_ok=True)
        for name, content in files.items():
            if _hash_of(to / name) != _hash(content):
                aside = to / f".{name}.new"
                aside.write_bytes(content)
                aside.replace(to / name)
        hashes = {name: _hash(content) for name, content in files.items()}
        (to / _MANIFEST).write_text(json.dumps(hashes, indent=1), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write the case to {to}: {error.strerror}.") from error


def _render(case: Case) -> dict[str, bytes]:
    timezone = str(case.settings["timezone"])
    texts = {
        f"{name}.csv": _csv(name, frame, timezone)
        for name, frame in case.tables.items()
        if not frame.is_empty()
    }
    lines = (f"{k} = {json.dumps(v, ensure_ascii=False)}\n" for k, v in case.settings.items())
    texts |= {"market.toml": "".join(lines), **case.documents}
    return {name: text.encode() for name, text in texts.items()}


def _csv(table: str, frame: pl.DataFrame, timezone: str) -> str:
    if "start_utc" in frame.columns:
        local = pl.col("start_utc").dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
        frame = (
            frame.sort("start_utc", maintain_order=True)
            .with_columns(local.dt.strftime("%Y-%m-%dT%H:%M%:z"))
            .rename({"start_utc": "start"})
        )
    columns = input_contracts()[table].columns
    # The most that the contracts keep. Adding zero turns -0.0 into 0.0.
    exact = [name for name in frame.columns if columns[name].type in ("price", "quantity")]
    frame = frame.with_columns(pl.col(exact).cast(pl.Float64).round(8) + 0.0)
    ordered = frame.select(name for name in columns if name in frame.columns)
    return ordered.write_csv(float_scientific=False)


def _read_manifest(to: Path) -> dict[str, str]:
    try:
        listed = dict(json.loads((to / _MANIFEST).read_text(encoding="utf-8")))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    return {path.name: listed[path.name] for path in to.iterdir() if path.name in listed}


def _refuse_to_lose_work(to: Path, files: Mapping[str, bytes], imported: Mapping[str, str]) -> None:
    at_risk = files.keys() | imported.keys()
    findings = []
    for path in sorted(to.iterdir()) if to.is_dir() else ():
        if path.name in at_risk:
            wanted = _hash(files[path.name]) if path.name in files else None
            clashes = _hash_of(path) not in {imported.get(path.name), wanted} - {None}
        else:
            clashes = not imported and path.stem in input_contracts()
        if clashes:
            what = "It was edited after the last import." if path.name in imported else "It exists."
            findings.append(Finding("import_target", what, file=path.name))
    if findings:
        raise InputError(
            f"{to} holds files that this import would replace or mix with. "
            "Import to another folder, or move them away.",
            findings,
        )


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _hash_of(path: Path) -> str | None:
    return _hash(path.read_bytes()) if path.is_file() else None
