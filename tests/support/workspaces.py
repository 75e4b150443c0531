"""Workspaces and commands without Prefect."""

import contextlib
import io
from dataclasses import dataclass
from pathlib import Path

from tests.support.cases import DAY
from twosettle.operations.job import Job
from twosettle.operations.planning import plan_day
from twosettle.operations.running import run_stage
from twosettle.stages import STAGES


def outcomes(case, workspace, day=DAY.date, stages=None, **options):
    """Run the stages that `twosettle run` would, or the ones named."""
    job = Job(Path(case), Path(workspace), day, **options)
    wanted = [STAGES[name] for name in stages] if stages else plan_day(job).stages
    return [run_stage(job, stage) for stage in wanted]


def publish(case, workspace, day=DAY.date, stages=None, **options):
    """The same, returning the workspace."""
    outcomes(case, workspace, day, stages, **options)
    return Job(Path(case), Path(workspace), day).workspace


def rows(workspace, query, *days, **scope):
    with workspace.read(*days, **scope) as db:
        return db.execute(query).fetchall()


@dataclass
class Invocation:
    exit_code: int
    stdout: str
    stderr: str


def invoke(*words):
    """Run a command in this process."""
    from twosettle_app.cli import run_command

    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run_command([str(word) for word in words])
    return Invocation(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())
