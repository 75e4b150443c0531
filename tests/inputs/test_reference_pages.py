"""The committed reference pages match the contracts and settings."""

import runpy
from pathlib import Path

from twosettle.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"


def test_pages_are_current():
    pages = runpy.run_path(str(DOCS / "generate.py"))["pages"]()
    stale = [name for name, text in pages.items() if (DOCS / name).read_text("utf-8") != text]
    assert not stale, "Run `python docs/generate.py`."
    for name, field in Settings.model_fields.items():
        assert field.description and f"| `{name}` |" in pages["settings.md"]
