"""A rulebook is a file of dated changes to settings."""

import tomllib
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Rule:
    about: str
    evidence: str
    sets: dict[str, Any]
    effective: date = date.min


@cache
def rules_of(rulebook: str | None) -> tuple[Rule, ...]:
    """Earliest first."""
    if rulebook is None:
        return ()
    text = Path(__file__).with_name(f"{rulebook}.toml").read_text(encoding="utf-8")
    rules = (Rule(**declared) for declared in tomllib.loads(text)["rules"])
    return tuple(sorted(rules, key=lambda rule: rule.effective))
