"""Reads `market.toml`."""

import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from twosettle.errors import Finding, InputError
from twosettle.settings import Settings


def read_settings(folder: str | Path) -> Settings:
    path = Path(folder) / "market.toml"
    if not path.is_file():
        return Settings()
    try:
        return Settings(**tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except (ValidationError, tomllib.TOMLDecodeError) as error:
        finding = Finding("settings", re.sub(r"\s+", " ", str(error)), file=path.name)
        raise InputError("The settings cannot be read.", [finding]) from None
