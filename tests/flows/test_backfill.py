import subprocess
import sys
import threading
from contextlib import ExitStack

import psutil
import pytest

from tests.support import processes
from tests.support.cases import DAY, write_case
from tests.support.operating import D1, D2, D3, market_case, postings, shadow_case, whole_ledger
from tests.support.workspaces import invoke, rows
from twosettle.store import Workspace
from twosettle.store.verify import verify


def span(days):
    return "--from", D1, "--to", DAY.shifted(days - 1).date


def test_a_backfill_goes_past_a_bad_day_and_then_redoes_only_what_changed(command, tmp_path):
    case, workspace = shadow_case(tmp_path / "case", days=3), Workspace(tmp_path / "w")
    meters = (case / "meters.csv").read_text().splitlines()
    (case / "meters.csv").write_text("\n".join(meters[:30] + meters[31:]))
    words = ("backfill", case, *span(3), "-w", workspace.path)
    first = command(*words)
    assert first.exit_code == 2
    assert first.stdout.splitlines()[-1] == "2 done, 0 unchanged, 1 failed"
    assert f"[2/3] {D2} failed" in first.stderr

    shadow_case(case, days=3, meter_mwh={2: 111})
    forecast = [line.split(None, 1)[1] for line in invoke(*words, "--dry-run").stdout.splitlines()]
    assert [" ".join(line.split()) for line in forecast[2:]] == [
        "- unchanged",
        "settle would run first run",
        "settle would run meters changed",
    ]
    assert postings(workspace) == [(D1, 1, 81_600), (D3, 1, 81_600)]

    second = command(*words)
    assert (second.exit_code, second.stdout.splitlines()[-1]) == (
        0,
        "2 done, 1 unchanged, 0 failed",
    )
    assert postings(workspace)[1:] == [(D2, 1, 81_600), (D3, 1, 81_600), (D3, 2, 960)]
    assert len(list(workspace.path.glob("statements/*/LSE.csv"))) == 3


def test_clearing_keeps_the_order_of_days(command, tmp_path):
    case, workspace = market_case(tmp_path / "case", days=2), Workspace(tmp_path / "w")
    assert command("backfill", case, *span(2), "-w", workspace.path).exit_code == 0
    assert postings(workspace) == [(D1, 1, 43_200), (D2, 1, 43_200)]
    hours = "select hours from unit_states where unit = 'BASE' and market = 'da' order by 1"
    [(first,), (second,)] = rows(workspace, hours)
    assert second == first + 24
    again = command("backfill", case, *span(2), "-w", workspace.path)
    assert again.stdout.splitlines()[-1] == "0 done, 2 unchanged, 0 failed"


@pytest.fixture
def cluster(tmp_path, prefect_client):
    """A real scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--scheduler-file", file, "--no-dashboard"]
    with ExitStack() as stack:

        def dask(*words):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *words, *local], stderr=subprocess.DEVNULL
            )
            stack.callback(lambda: (process.kill(), process.wait()))
            return process

        dask("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0")
        worker = ("worker", "--no-nanny", "--nthreads", "1", "--dashboard-address", "127.0.0.1:0")
        workers = [dask(*worker) for _ in range(2)]
        with distributed.Client(scheduler_file=str(file), timeout=240) as client:
            client.wait_for_workers(2, timeout=240)
            address = client.scheduler.address
        yield address, workers


def test_thirty_days_on_dask_with_a_worker_killed_equal_a_serial_backfill(
    command, cluster, tmp_path
):
    address, workers = cluster
    case = shadow_case(tmp_path / "case", days=30, meter_mwh={day: 100 + day for day in range(30)})
    serial, spread = Workspace(tmp_path / "serial"), Workspace(tmp_path / "spread")

    def kill_a_worker():
        processes.wait_for(lambda: (spread.path / "days" / str(DAY.shifted(5))).exists())
        workers[0].kill()

    killer = threading.Thread(target=kill_a_worker, daemon=True)
    killer.start()
    done = command("backfill", case, *span(30), "--scheduler", address, "-w", spread.path)
    assert done.exit_code == 0, done.stderr
    killer.join()
    assert workers[0].wait() == -9
    assert psutil.Process(workers[1].pid).is_running()

    assert command("backfill", case, *span(30), "--parallel", 1, "-w", serial.path).exit_code == 0
    assert whole_ledger(spread) == whole_ledger(serial)
    assert [amount for *_, amount in postings(spread)] == [72_000 + 960 * day for day in range(30)]
    assert (verify(spread).problems, list(spread.path.glob("staging/*"))) == ([], [])


def test_a_unit_held_until_midnight_is_paid_for_its_ramp_back(command, tmp_path):
    """Free, it would be at 100 MW by 04:00 on the first day, and earn $30 on each MWh."""
    mw = [50] * 24 + [65, 80, 95] + [100] * 21

    def hourly(header, cells):
        hours = [hour for day in range(2) for hour in DAY.shifted(day).hours()]
        lines = (f"{DAY.label(hour)},{cells(own)}" for hour, own in zip(hours, mw, strict=True))
        return "\n".join([f"start,{header}", *lines])

    case = write_case(
        tmp_path / "case",
        {},
        units="unit,account,bus,min_mw,max_mw,ramp_mw_per_min,initial_h,initial_mw\n"
        "G,GEN,A,50,100,0.25,24,50",
        offers="unit,mw,price\nG,100,50",
        dispatch=hourly("unit,online,desired_mw", lambda own: f"G,true,{own}"),
        meters=hourly("account,kind,pnode,unit,mwh", lambda own: f"GEN,generation,A,G,{own}"),
        prices_rt=hourly("pnode,energy,congestion,loss", lambda _: "A,80,0,0"),
    )
    workspace = Workspace(tmp_path / "w")
    words = ("backfill", case, *span(2), "--parallel", 2, "-w", workspace.path)
    assert command(*words).exit_code == 0
    paid = """select -sum(amount) from ledger where line_item = 2375
        group by operating_day order by 1"""
    assert rows(workspace, paid) == [((35 + 20 + 5) * 30,), ((15 + 30 + 45 + 21 * 50) * 30,)]
    assert command(*words).stdout.splitlines()[-1] == "0 done, 2 unchanged, 0 failed"
