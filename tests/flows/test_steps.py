"""What Prefect sees of a day, and the answers that do without it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter
from prefect.client.schemas.sorting import TaskRunSort
from prefect.events.worker import EventsWorker

from tests.support import processes
from tests.support.cases import DAY
from tests.support.operating import D1, market_case, shadow_case
from tests.support.workspaces import publish, rows
from twosettle import alarms
from twosettle.stages import STAGES

ROOT = Path(__file__).parents[2]
STEPS = {
    "Day-ahead market": "ICC, clear, OCC, publish, ICC, reliability commitment, OCC, publish",
    "Real-time pricing": "ICC, state estimate, dispatch and price, OCC, publish",
    "Daily billing": "ICC, integrate, RESID_AGG, charges and credits, OCC, publish, statements",
}


def test_each_step_is_a_task_and_each_flow_leaves_a_summary(command, prefect_client, tmp_path):
    day = DAY.shifted(100)  # the server is shared, and no other test runs this day
    case = market_case(tmp_path / "case", first=day)
    assert command("run", case, "--day", day, "-w", tmp_path / "w").exit_code == 0
    EventsWorker.drain_all(timeout=60)

    def steps_of(run):
        own = FlowRunFilter(id={"any_": [run.id]})
        tasks = prefect_client.read_task_runs(
            flow_run_filter=own, sort=TaskRunSort.EXPECTED_START_TIME_ASC
        )
        return ", ".join(task.name for task in tasks if task.state.is_completed())

    for name, steps in STEPS.items():
        [run] = prefect_client.read_flow_runs(
            flow_filter=FlowFilter(name={"any_": [name]}),
            flow_run_filter=FlowRunFilter(name={"like_": str(day)}),
        )
        processes.wait_for(lambda run=run, steps=steps: len(steps_of(run)) >= len(steps))
        assert steps_of(run) == steps
        own = FlowRunFilter(id={"any_": [run.id]})
        [summary] = prefect_client.read_artifacts(flow_run_filter=own)
        assert "published" in str(summary.data)


@pytest.mark.parametrize(("is_readable", "status"), [(True, 0), (False, 2)])
def test_a_rerun_and_a_refusal_need_no_server_and_no_suite(tmp_path, is_readable, status):
    case = shadow_case(tmp_path / "case")
    workspace = publish(case, tmp_path / "w")
    if not is_readable:
        shadow_case(case, meter_mwh={0: "lots"})
    script = """import sys; from twosettle_app.cli import run_command
status = run_command(sys.argv[1:]); print(*sys.modules, file=sys.stderr); sys.exit(status)"""
    words = ["run", case, "--day", str(D1), "-w", workspace.path]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True)
    assert done.returncode == status
    assert not re.findall(rb"\b(prefect|pyomo|great_expectations) ", done.stderr)
    recorded = rows(workspace, "select status from runs order by run_id")
    assert recorded == [("published",)] + [("refused",)] * (not is_readable)
    assert len(alarms.history(workspace.path)) == (not is_readable)


def test_few_files_know_a_stage_by_its_name():
    """`price` is also a column and `month_end` an amount, so those count only beside `stage`."""
    plain, ambiguous = "clear|commit|integrate|settle", "|".join(STAGES)
    named = re.compile(rf"""["']({plain})["']|\b(stage\b.*|name=)["']({ambiguous})["']""")
    folders = ("twosettle", "twosettle_app", "flows", "tasks", "sql")
    files = [p for f in folders for p in (ROOT / f).rglob("*") if p.suffix in (".py", ".sql")]
    exports = re.compile(r"__all__ = \[.*?\]", re.DOTALL)
    knowing = [p for p in files if named.search(exports.sub("", p.read_text(encoding="utf-8")))]
    assert 6 <= len(knowing) <= 12, knowing
