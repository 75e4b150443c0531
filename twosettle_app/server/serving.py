"""Registering the schedules with Prefect, and then running what comes due."""

import logging
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
import psutil
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.settings import temporary_settings
from prefect.states import Cancelled, Crashed, Pending, Scheduled

from flows.scheduled import naive_utc
from flows.schedules import deployments
from tasks.alarms import emit
from twosettle import alarms
from twosettle.errors import TwosettleError
from twosettle.settings import Settings
from twosettle_app.server import lifeline
from twosettle_app.server.supervisor import Due, Supervisor

_log = logging.getLogger(__name__)
_POLL_S = 3
_PATIENCE_S, _MISSED_POLLS = 20, 3
_UNFINISHED = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)


def serve_forever(case: Path, workspace: Path, settings: Settings) -> None:
    """Ends by Ctrl-C, or with an error if Prefect fails."""
    # Registering competes with Prefect's scheduler for the database, which SQLite answers with 503.
    patient = temporary_settings({"client.max_retries": 4, "api.request_timeout": 30})
    with patient, get_client(sync_client=True) as client:
        alarms.CHANNELS["event"] = emit
        try:
            queue = PrefectQueue(client, case, workspace, settings)
            _supervise(Supervisor(case, workspace, settings, queue), case)
        except httpx.HTTPError as error:
            del alarms.CHANNELS["event"]
            has_answered = isinstance(error, httpx.HTTPStatusError)
            fault = "cannot use its database" if has_answered else "went away"
            raise TwosettleError(
                f"The Prefect server at {client.api_url} {fault}, so `serve` has stopped: "
                "start it again, and it catches up."
            ) from None


def _supervise(supervisor: Supervisor, case: Path) -> None:
    as_asked = False
    with ExitStack() as stack:
        try:
            supervisor.begin()
            # From here on a request is made again anyway, and the watchdog must not wait for it.
            stack.enter_context(temporary_settings({"client.max_retries": 1}))
            _log.info("Serving %s. Stop with Ctrl-C", case)
            _poll(supervisor)
        except KeyboardInterrupt:
            as_asked = True
            raise
        finally:
            supervisor.stop(as_asked)


def _poll(supervisor: Supervisor) -> None:
    answered_at, missed = time.monotonic(), 0
    while True:
        try:
            supervisor.dispatch()
            answered_at, missed = time.monotonic(), 0
        except httpx.HTTPError:
            missed += 1
            if missed >= _MISSED_POLLS and time.monotonic() - answered_at > _PATIENCE_S:
                raise
        supervisor.watch()
        time.sleep(_POLL_S)


class PrefectQueue:
    """The flow runs of our deployments. Schedules are left on when `serve` stops."""

    def __init__(
        self, client: SyncPrefectClient, case: Path, workspace: Path, settings: Settings
    ) -> None:
        self._client = client
        wanted = deployments(case, workspace, settings)
        self._ids: dict[str, UUID] = {job: each.apply() for job, each in wanted.items()}  # type: ignore[misc]
        self._jobs = {key: job for job, key in self._ids.items()}
        # Those of an earlier release hang on another flow, and nobody would take their runs.
        names = filters.DeploymentFilterName(any_=[each.name for each in wanted.values()])
        for found in client.read_deployments(
            deployment_filter=filters.DeploymentFilter(name=names)
        ):
            if found.id not in self._jobs:
                client.delete_deployment(found.id)

    def due(self) -> list[Due]:
        # Asking this way also shows the deployments as ready.
        now = datetime.now(UTC)
        if not self._client.get_scheduled_flow_runs_for_deployments(list(self._jobs), now, limit=1):
            return []
        before = {"before_": now}
        return [
            run
            for key in self._jobs  # a page of late five-minute runs must hide no other job's
            for run in self._runs([key], StateType.SCHEDULED, next_scheduled_start_time=before)
        ]

    def unfinished(self) -> list[Due]:
        return self._runs(list(self._jobs), *_UNFINISHED)

    def add(self, job: str, scheduled_utc: datetime) -> None:
        state: State = Scheduled(scheduled_time=scheduled_utc.replace(tzinfo=UTC))
        self._client.create_flow_run_from_deployment(self._ids[job], state=state)

    def start(self, run: Due) -> "_Child | None":
        with suppress(ObjectNotFound):
            if self._client.set_flow_run_state(run.key, Pending()).status == SetStateStatus.ACCEPT:
                return _Child(str(run.key))
        return None

    def cancel(self, run: Due, why: str) -> None:
        with suppress(ObjectNotFound):
            self._client.set_flow_run_state(run.key, Cancelled(message=why), force=True)

    def crash(self, run: Due, why: str) -> None:
        running = filters.TaskRunFilter.model_validate(
            {"flow_run_id": {"any_": [run.key]}, "state": {"type": {"any_": _UNFINISHED}}}
        )
        with suppress(ObjectNotFound):
            self._client.set_flow_run_state(run.key, Crashed(message=why), force=True)
            for task_run in self._client.read_task_runs(task_run_filter=running):
                self._client.set_task_run_state(task_run.id, Crashed(message=why), force=True)

    def _runs(self, deployment_ids: list[UUID], *states: StateType, **more: Any) -> list[Due]:
        wanted = filters.FlowRunFilter.model_validate(
            {"deployment_id": {"any_": deployment_ids}, "state": {"type": {"any_": states}}, **more}
        )
        found = self._client.read_flow_runs(
            flow_run_filter=wanted, sort=FlowRunSort.EXPECTED_START_TIME_DESC
        )
        return [self._due(flow_run) for flow_run in found]

    def _due(self, run: FlowRun) -> Due:
        assert run.deployment_id and run.expected_start_time
        job, is_cancelled = self._jobs[run.deployment_id], run.state_type == StateType.CANCELLING
        return Due(job, naive_utc(run.expected_start_time), run.id, is_cancelled)


class _Child:
    def __init__(self, flow_run_id: str) -> None:
        self._process = lifeline.start("twosettle_app.server.scheduled_run", flow_run_id)

    def poll(self) -> int | None:
        return self._process.poll()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def cpu_s(self) -> float:
        with suppress(psutil.Error):
            return sum(psutil.Process(self._process.pid).cpu_times()[:2])
        return 0
