"""The installed command, with the servers and child processes that it really starts."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from tests.support import processes
from tests.support.operating import D1, postings, shadow_case
from tests.support.workspaces import rows
from twosettle import alarms
from twosettle.market_time import OperatingDay
from twosettle.operations.watchdog import Duty
from twosettle.settings import Settings
from twosettle.store import Workspace
from twosettle_app.server.local import LocalServer

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
WEB = httpx.Client(trust_env=False, timeout=120, follow_redirects=True)


class Running:
    def __init__(self, folder, words, **variables):
        own = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
        (folder / "tmp").mkdir(exist_ok=True)
        variables |= {"PREFECT_HOME": str(folder / "home"), "TMPDIR": str(folder / "tmp")}
        self.log = folder / f"{words[0]}.log"
        with self.log.open("w") as log:
            self.process = psutil.Popen(
                [processes.COMMAND, *map(str, words), "-w", folder / "w"],
                env=own | variables,
                stdout=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )

    def until_it_says(self, text):
        processes.wait_for(lambda: text in self.said or self.process.poll() is not None)
        assert text in self.said

    @property
    def said(self):
        return self.log.read_text()

    def ctrl_c(self):
        """Returns the processes that it had started."""
        children = self.process.children(recursive=True)
        os.killpg(self.process.pid, signal.SIGINT)
        self.process.wait(60)
        return children


@pytest.fixture
def start(tmp_path):
    started = []

    def run(*words, **variables):
        started.append(Running(tmp_path, words, **variables))
        return started[-1]

    yield run
    for running in started:
        with suppress(psutil.NoSuchProcess):
            for process in [*running.process.children(recursive=True), running.process]:
                process.kill()
        running.process.wait()


def test_ctrl_c_leaves_no_child_and_a_lost_server_loses_no_work(start, tmp_path):
    case, workspace = shadow_case(tmp_path / "case", days=4), Workspace(tmp_path / "w")
    words = ("backfill", case, "--from", D1, "--to", D1 + timedelta(days=3), "--parallel", 1)

    with workspace.lock(D1 + timedelta(days=1)):  # holds the backfill at its second day
        interrupted = start(*words)
        interrupted.until_it_says("Waiting for another run")
        children = interrupted.ctrl_c()
    assert children
    assert not any(child.is_running() for child in children)
    assert (interrupted.process.returncode, "Traceback" in interrupted.said) == (1, False)
    assert not list((tmp_path / "tmp").glob("twosettle-*"))
    assert len(postings(workspace)) == 1

    with workspace.lock(D1 + timedelta(days=2)):
        resumed = start(*words, PREFECT_CLIENT_MAX_RETRIES="0")
        resumed.until_it_says("Waiting for another run")
        [server] = resumed.process.children()
        server.kill()
    assert resumed.process.wait(240) == 1
    assert f"[1/4] {D1} unchanged" in resumed.said
    assert ("went away" in resumed.said, "Traceback" in resumed.said) == (True, False)
    assert [(version, amount) for _, version, amount in postings(workspace)] == [(1, 81_600)] * 4


def finished_run(origin, workspace, days_ago):
    """Returns its address."""

    def post(path, **body):
        while (reply := WEB.post(f"{origin}/api/{path}", json=body)).status_code == 503:
            time.sleep(1)  # SQLite is busy
        return reply.raise_for_status().json()

    flow_id = post("flows/", name="earlier")["id"]
    run_id = post("flow_runs/", flow_id=flow_id, state={"type": "COMPLETED"})["id"]
    aged = "update flow_run set end_time = datetime('now', ?) || '.000000' where id = ?"
    with closing(sqlite3.connect(workspace.path / "prefect/prefect.db", timeout=60)) as db, db:
        assert db.execute(aged, [f"-{days_ago} days", run_id]).rowcount == 1
    return f"{origin}/api/flow_runs/{run_id}"


def test_a_real_server_fires_a_schedule_and_a_bill_appears(start, tmp_path):
    # Time enough for the server to start on a busy machine.
    lead_s = 25 * max(1, os.getloadavg()[0] / os.cpu_count())
    due = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=round(lead_s))
    yesterday = OperatingDay(due.date(), "UTC").shifted(-1)
    settings = {"timezone": "UTC", "settle_at": f"{due:%H:%M:%S}"}
    case = shadow_case(tmp_path / "case", first=yesterday, settings=settings)
    workspace = Workspace(tmp_path / "w")

    often = {"PREFECT_SERVER_SERVICES_DB_VACUUM_LOOP_SECONDS": "5"}
    serving = start("serve", case, "--port", 0, "--ui-port", 0, **often)
    serving.until_it_says("Serving")
    workbench, prefect = re.findall(r"is at (\S+)", serving.said)
    old, recent = (finished_run(prefect, workspace, days_ago) for days_ago in (8, 6))
    [server] = [
        child
        for child in serving.process.children()
        if "twosettle_app.server.process" in child.cmdline()
    ]
    listening = [c.laddr.ip for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
    assert listening == ["127.0.0.1"]
    serving.until_it_says("settle: version 1 published")
    assert postings(workspace) == [(yesterday.date, 1, 81_600)]
    published = "select flow_run, reason from runs where stage = 'settle'"
    assert rows(workspace, published) == [(f"settle {yesterday}", "scheduled settle; first run")]
    assert str(yesterday) in WEB.get(workbench).text
    processes.wait_for(lambda: WEB.get(old).status_code == 404, pause_s=1)
    assert WEB.get(recent).status_code == 200

    with workspace.lock(yesterday.date):
        attached = start("settle", case, "--day", yesterday)
        attached.until_it_says("Waiting for another run")
        assert attached.process.children() == []  # it uses the server of `serve`
    assert attached.process.wait(240) == 0

    children = serving.ctrl_c()
    assert (serving.process.returncode, "Traceback" in serving.said) == (0, False)
    assert not any(child.is_running() for child in children)


def test_a_database_that_cannot_be_used_is_one_sentence_and_one_alarm(start, tmp_path):
    case, workspace = shadow_case(tmp_path / "case"), Workspace(tmp_path / "w")
    workspace.open()
    Duty(Settings(), ("settle",), D1).save(workspace)
    url = f"sqlite+aiosqlite:///{tmp_path}/gone/prefect.db"
    words = ("serve", case, "--port", 0, "--ui-port", 0)
    serving = start(*words, PREFECT_SERVER_DATABASE_CONNECTION_URL=url)
    assert serving.process.wait(240) == 1
    assert "unable to open database file. Check its database." in serving.said.splitlines()[-1]
    assert "Traceback" not in serving.said
    assert [said.subject for said in alarms.history(workspace.path)] == ["serve"]


PARENT = """
import time
from twosettle_app.server.local import LocalServer
server = LocalServer()
print(server.process.pid, flush=True)
time.sleep(600)
"""


def test_a_child_ends_with_a_parent_that_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with psutil.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert list(tmp_path.glob("twosettle-*"))
        parent.kill()
    with suppress(psutil.NoSuchProcess):
        processes.wait_for(lambda: child.status() == psutil.STATUS_ZOMBIE, timeout_s=60)
    assert not list(tmp_path.glob("twosettle-*"))


def test_a_server_that_is_killed_as_on_windows_leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    server = LocalServer()
    server.process.kill()
    assert list(tmp_path.glob("twosettle-*"))
    server.stop()
    assert not list(tmp_path.glob("twosettle-*"))


DEAF_SOLVER = """
import hashlib, pathlib, sys
from twosettle_app.cli.computing import computing
with computing(pathlib.Path(sys.argv[1])):
    print("solving", flush=True)
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**31 - 1)  # like HiGHS, it never looks for signals
"""


def test_ctrl_c_ends_a_run_that_is_inside_the_solver(tmp_path, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    run = psutil.Popen([sys.executable, "-c", DEAF_SOLVER, tmp_path], stdout=subprocess.PIPE)
    try:
        run.stdout.readline()
        spent_s = run.cpu_times().user
        processes.wait_for(lambda: run.cpu_times().user > spent_s + 0.1)
        [server] = run.children()
        run.send_signal(signal.SIGINT)
        assert run.wait(120) == 1
        assert not server.is_running()
    finally:
        with suppress(psutil.NoSuchProcess):
            run.kill()
        run.stdout.close()
