"""Reads `market.toml`."""

import hashlib
import re
import tomllib
from pathlib import Path
from typing import Any, Literal, get_args, get_origin
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError

from twosettle.errors import Finding, InputError
from twosettle.inputs import limits
from twosettle.inputs.decoding import decode
from twosettle.inputs.file_rules import rule_faults
from twosettle.inputs.folder import case_folder, table_named
from twosettle.inputs.headings import zone_named
from twosettle.inputs.limits import UnreadableError
from twosettle.inputs.names import nearest, squash, suggest
from twosettle.settings import Settings
from twosettle.settings.reading import FileRule
from twosettle.tables import SourceFile

_NAME = "market.toml"


def read_settings(folder: str | Path) -> Settings:
    return load_settings(case_folder(folder))[0]


def load_settings(folder: Path) -> tuple[Settings, tuple[SourceFile, ...]]:
    path = _find(folder)
    if path is None:
        return Settings(), ()
    try:
        limits.hold(path.stat().st_size, limits.MIB, "bytes", "Shorten it.")
        content = path.read_bytes()
        text = decode(content)
        written = tomllib.loads(re.sub("\r\n?", "\n", text))
    except UnreadableError as error:
        raise _refusal(Finding("settings", error.message, error.remedy, file=path.name)) from None
    except (OSError, tomllib.TOMLDecodeError) as error:
        remedy = 'Write each setting as name = value, with text in plain quotes: scope = "market".'
        raise _refusal(Finding("settings", f"{error}.", remedy, file=path.name)) from None
    try:
        settings = Settings(**_normalised(written, Settings))
    except ValidationError as error:
        raise _refusal(*(_finding(e, path.name, text) for e in error.errors())) from None
    if faults := [fault for rule in settings.files for fault in rule_faults(rule)]:
        raise _refusal(*(Finding("settings", *fault, file=path.name) for fault in faults))
    digest = hashlib.sha256(content).hexdigest()
    return settings, (SourceFile(path.name, "settings", digest, len(content)),)


def _find(folder: Path) -> Path | None:
    """Settings under a slightly wrong name would otherwise be replaced by the defaults."""
    if (folder / _NAME).exists():
        return folder / _NAME
    for path in sorted(folder.glob("*.[tT][oO][mM][lL]*")):
        if path.name.lower() == _NAME:
            return path
        if nearest(path.name.partition(".")[0], ["market", "settings"], 0.8):
            remedy = f"Did you mean `{_NAME}`? Rename it, or move it out of the case."
            raise _refusal(Finding("settings", "This file is not read.", remedy, file=path.name))
    return None


def _refusal(*findings: Finding) -> InputError:
    return InputError("The settings cannot be read.", findings)


def keywords(annotation: Any) -> list[str]:
    """The words that a setting of this type may be."""
    if get_origin(annotation) is Literal:
        return [word for word in get_args(annotation) if isinstance(word, str)]
    return [word for inner in get_args(annotation) for word in keywords(inner)]


def _normalised(written: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """Names and keywords in any letter case or spacing."""
    names = {squash(name): name for name in model.model_fields}
    values: dict[str, Any] = {}
    for key, value in written.items():
        name = names.get(squash(key), key)
        if name in values:
            raise _refusal(Finding("settings", f"`{name}` is set twice.", "Keep one.", file=_NAME))
        field = model.model_fields.get(name)
        if field and name == "files" and isinstance(value, list | dict):
            value = [_rule(each) for each in (value if isinstance(value, list) else [value])]
        elif field and isinstance(value, str):
            words = {squash(word): word for word in keywords(field.annotation)}
            value = words.get(squash(value), value.strip())
        elif field and field.annotation is str and type(value) is int:
            value = str(value)  # such as a bus that is named by a number
        values[name] = value
    return values


def _rule(written: Any) -> Any:
    if not isinstance(written, dict):
        return written
    rule = _normalised(written, FileRule)
    if isinstance(rule.get("table"), str):
        rule["table"] = table_named(rule["table"]) or rule["table"]
    if isinstance(rule.get("timezone"), str):
        rule["timezone"] = zone_named(rule["timezone"]) or rule["timezone"]
    if isinstance(rule.get("values"), dict):
        rule["values"] = {re.sub(r"\W+", "_", k.lower()): v for k, v in rule["values"].items()}
    return rule


def _finding(error: Any, file: str, text: str) -> Finding:
    path = [str(part) for part in error["loc"]] or [""]
    name, value, fields = path[0], error["input"], Settings.model_fields
    if name == "files" and len(path) > 2:
        name, fields, path = path[2], FileRule.model_fields, ["files", *path[2:]]
    lines = enumerate(text.splitlines(), 1)
    row = next(
        (n for n, line in lines if name and squash(line.partition("=")[0]) == squash(name)), None
    )
    if error["type"] == "extra_forbidden":
        message = f"There is no setting `{'.'.join(path)}`."
        remedy = suggest(path[-1], fields) or "Remove it."
        if isinstance(value, dict) and value.keys() & fields.keys():
            remedy = f"Remove the line [{name}]: the settings are not in sections."
        elif path[0] == "files" and name in Settings.model_fields:
            remedy = "Move it above the first [[files]], since all below that line belongs to it."
    elif error["type"] == "missing":
        message, remedy = f"`{'.'.join(path)}` is missing.", "Add it."
    else:
        reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        message = f"`{'.'.join(path)}` cannot be {value!r}: {reason}." if name else f"{reason}."
        known = keywords(fields[name].annotation) if name in fields else []
        remedy = suggest(str(value), available_timezones() if name == "timezone" else known)
    return Finding("settings", message, remedy.strip(), file=file, row=row)
