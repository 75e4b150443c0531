"""The guide's example does what the guide says."""

import shutil
from datetime import date
from pathlib import Path

import pytest

from tests.support.workspaces import invoke, publish, rows
from twosettle.errors import InputError

ROOT = Path(__file__).parents[2]


def test_shadow_settlement_example(tmp_path):
    example = ROOT / "examples/shadow-settlement"
    publish(example / "case", tmp_path, date(2024, 7, 16), ["settle"])
    done = invoke("reconcile", example / "statement.csv", "-w", tmp_path)
    assert done.exit_code == 3
    guide = (ROOT / "docs/reconcile.md").read_text(encoding="utf-8")
    for text in ("10,444.35", "8,995.61", f"{85 * (9.604 + 7.440):,.2f}", "(1) A superseded price"):
        assert text in done.stdout and text in guide


def test_an_export_that_ends_with_a_lone_row_spoils_only_that_day(tmp_path):
    case = shutil.copytree(ROOT / "examples/shadow-settlement/case", tmp_path / "case")
    for name in ("da_hrl_lmps.csv", "rt_hrl_lmps.csv", "meters.csv"):
        text = (case / name).read_text()
        (case / name).write_text(text + text.splitlines()[1].replace("7/16/", "7/17/") + "\n")
    with pytest.raises(InputError, match=r"rt_hrl_lmps\.csv.*2024-07-17"):
        publish(case, tmp_path / "ws", date(2024, 7, 17), ["settle"])
    workspace = publish(case, tmp_path / "ws", date(2024, 7, 16), ["settle"])
    assert rows(workspace, "select distinct operating_day from bills") == [(date(2024, 7, 16),)]
