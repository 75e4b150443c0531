"""The guide to shadow settlement, followed from an empty folder."""

import re
import shutil
from datetime import date
from pathlib import Path

from tests.support.workspaces import invoke, publish, rows

ROOT = Path(__file__).parents[2]
DAY = date(2024, 7, 16)


def test_the_export_is_billed_as_the_guide_says(tmp_path):
    guide, case = (ROOT / "docs/shadow-settlement.md").read_text("utf-8"), tmp_path / "acme"
    case.mkdir()
    for pattern in re.findall(r"^cp (\S+) acme$", guide, re.MULTILINE):
        for path in ROOT.glob(pattern):
            shutil.copy(path, case)
    (case / "market.toml").write_text(re.search(r"```toml\n(.*?)```", guide, re.DOTALL)[1])
    export = (case / "usage_july.csv").read_text().splitlines()[4:]
    mwh = f"{sum(int(line.split(',')[3]) for line in export) / 1000:,.3f}"
    assert mwh in guide and mwh in invoke("inspect", case / "usage_july.csv").stdout

    # The example's own case has the same meter in MWh by the hour.
    query = "select line_item, amount from bills order by all"
    hourly = rows(publish(ROOT / "examples/shadow-settlement/case", tmp_path / "h", DAY), query)
    workspace = publish(case, tmp_path / "w", DAY)
    assert rows(workspace, query) == hourly
    assert f"${sum(amount for _, amount in hourly):,.2f}" in guide
    words = re.search(r"^twosettle (explain .*)$", guide, re.MULTILINE)[1].split()
    explained = invoke(*words, "-w", workspace.path).stdout
    assert "kWh" in explained and "usage_july.csv, rows 73-76" in explained
