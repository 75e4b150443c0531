"""The example's dollars, worked by hand, and the simulate command that it uses."""

import runpy
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.cases import DAY
from tests.support.workspaces import invoke, publish, rows
from twosettle.store import Workspace

EXAMPLE = Path(__file__).parents[2] / "examples" / "bad-telemetry"


def without_prefect(command, *words):
    if command == "run":
        case, day = words[0], date.fromisoformat(words[2])
        # Only the stages that the figures depend on, to save time.
        stages = ["price", "settle"] if day == DAY.date else ["clear", "price", "settle"]
        return publish(
            case, words[-1], day, ["clear", "price"] if "start" in case.parts[-2:] else stages
        )
    result = invoke(command, *words)
    assert result.exit_code == 0, result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    return folder, runpy.run_path(str(EXAMPLE / "compare.py"))["compare"](folder, without_prefect)


def test_a_bad_reading_moves_dollars_that_day_and_a_week_later(example):
    differences = [bad - sound for sound, bad in example[1].values()]
    assert differences == [
        50,
        Decimal("0.054545"),  # 250 / 550 - 200 / 500
        Decimal("818.18"),  # x 500 MW x $30
        Decimal("136.36"),  # less the five sixths that come back as LSE's share of the pool
        Decimal("0.002490"),  # 4850 / 12050 - 0.4
        24 * Decimal("37.34"),  # x 500 MW x $30, each hour
        -24 * Decimal("37.34"),
    ]


@pytest.mark.parametrize(("scenario", "count"), [("sound", 0), ("bad", 1)])
def test_the_revenue_meter_gives_the_bad_reading_away(example, scenario, count):
    workspace = Workspace(example[0] / scenario / "workspace")
    query = "select account from check_failures where check_name = 'estimates_agree_with_meters'"
    assert rows(workspace, query) == [("PEAKCO",)] * count


def test_simulated_telemetry_is_flagged_on_the_statement(example):
    workspace = example[0] / "sound" / "workspace"
    without_prefect("statement", "--day", DAY, "-w", workspace)
    (page,) = (workspace / "statements").rglob("*MILL*.html")
    assert "is simulated, not measured" in page.read_text(encoding="utf-8")


def test_the_binding_constraint_has_its_estimated_flow(example):
    workspace = Workspace(example[0] / "bad" / "workspace")
    query = "select count(*), min(estimated_flow_mw), max(estimated_flow_mw)"
    assert rows(workspace, f"{query} from estimated_constraint_flows") == [(288, 100, 100)]


def test_intervals_without_an_estimate_are_priced_from_rt_load_and_flagged(example, tmp_path):
    shutil.copytree(example[0] / "sound", tmp_path, dirs_exist_ok=True)
    (path,) = (tmp_path / "case" / "telemetry").iterdir()
    path.write_text("".join(row for row in path.read_text().splitlines(True) if "T09:" not in row))
    workspace = publish(tmp_path / "case", tmp_path / "workspace", stages=["price"])
    nine = "start_utc = '2024-07-10 13:30'"
    assert rows(workspace, f"select failure from estimates where {nine}") == [
        ("there is no current telemetry",)
    ]
    assert rows(workspace, f"select sum(mw) from schedules where {nine}") == [(600,)]
    assert ("estimate_failed",) in rows(workspace, "select check_name from warnings")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--stuck", "unit_mw:PEEK"], "Did you mean unit_mw:PEAK?"),
        (["--not-following", "NOBODY"], "no unit named 'NOBODY'"),
        (["--bias", "unit_mw:PEAK"], "unit_mw:G1=25"),
        (["--during", "15:00-14:00"], "14:00-15:30"),
        (["--day", "2024-07-11"], "2024-07-11"),
    ],
)
def test_a_bad_request_changes_nothing(example, options, words):
    start = example[0] / "start"
    result = invoke("simulate", start / "case", "--day", DAY, *options, "-w", start / "workspace")
    assert result.exit_code == 2
    assert words in result.stderr
    assert not (start / "case" / "telemetry").exists()


def test_measured_telemetry_is_never_mixed_with_simulated(example, tmp_path):
    shutil.copytree(example[0] / "start", tmp_path, dirs_exist_ok=True)
    measured = "start,kind,element,value,sigma\n2024-07-10T00:00,unit_mw,PEAK,1,1\n"
    (tmp_path / "case" / "telemetry.csv").write_text(measured)
    result = invoke("simulate", tmp_path / "case", "--day", DAY, "-w", tmp_path / "workspace")
    assert result.exit_code == 2
    assert "telemetry.csv already holds telemetry" in result.stderr
