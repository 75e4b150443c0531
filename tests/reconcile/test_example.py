"""The guide's example does what the guide says."""

from datetime import date
from pathlib import Path

from tests.support.workspaces import invoke, publish

ROOT = Path(__file__).parents[2]


def test_shadow_settlement_example(tmp_path):
    example = ROOT / "examples/shadow-settlement"
    publish(example / "case", tmp_path, date(2024, 7, 16), ["settle"])
    done = invoke("reconcile", example / "statement.csv", "-w", tmp_path)
    assert done.exit_code == 3
    guide = (ROOT / "docs/shadow-settlement.md").read_text(encoding="utf-8")
    for text in ("10,444.35", "8,995.61", f"{85 * (9.604 + 7.440):,.2f}", "(1) A superseded price"):
        assert text in done.stdout and text in guide
