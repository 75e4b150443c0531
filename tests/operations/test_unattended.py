"""Faults that only show after days alone, or far from the keyboard."""

import os

import pytest

from tests.support.cases import DAY, series, write_case
from tests.support.operating import D1, D2, market_case, postings, shadow_case
from tests.support.workspaces import invoke, outcomes, publish, rows
from twosettle.checks import check_inputs
from twosettle.errors import InputError
from twosettle.inputs import read_day
from twosettle.market_time import INTERVAL
from twosettle.store import Workspace
from twosettle.store.verify import verify


def test_a_day_whose_files_were_pruned_stands(tmp_path):
    case = shadow_case(tmp_path / "case", days=2)
    header, *lines = (case / "meters.csv").read_text().splitlines()
    (case / "meters.csv").unlink()
    for day, own in ((D1, lines[:24]), (D2, lines[24:])):
        write_case(case / "meters", **{str(day): "\n".join([header, *own])})
    workspace = publish(case, tmp_path / "w")
    (case / "meters" / f"{D1}.csv").unlink()
    assert outcomes(case, workspace.path) == []
    assert postings(workspace) == [(D1, 1, 81_600)]
    assert rows(workspace, "select status from recorded_runs") == [("published",)]


def test_a_feed_that_dies_after_its_midnight_row_leaves_a_gap(tmp_path):
    load = series("account,pnode,mw", ["LSE,A,90"], minutes=5)
    first_of_next = f"{DAY.label(DAY.end_utc)},LSE,A,90"
    case = write_case(market_case(tmp_path, days=2), rt_load=f"{load}\n{first_of_next}")
    through_utc = DAY.end_utc + 3 * INTERVAL
    report = check_inputs("price", read_day(case, D2), through_utc=through_utc)
    assert sorted(report.failed_intervals) == [DAY.end_utc + n * INTERVAL for n in (1, 2)]


@pytest.mark.skipif(not os.path.exists("/proc/self/fd"), reason="names open files by /proc")  # noqa: PTH110
def test_an_awkward_path_without_hard_links_is_published_and_synced(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    def sync(descriptor):
        synced.append(os.path.realpath(f"/proc/self/fd/{descriptor}"))

    synced, folder = [], tmp_path / "100%20 [it's] *"
    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(os, "fsync", sync)
    workspace = publish(shadow_case(tmp_path / "case"), folder)
    stored = list(folder.glob(f"days/{D1}/*"))
    assert sum(path.endswith(".copy") for path in synced) == len(stored) > 0
    assert {str(folder / "days"), str(folder / "days" / str(D1))} <= set(synced)
    found = invoke("query", "select count(*) from settlement_prices", "-w", folder)
    assert (found.exit_code, "24" in found.stdout) == (0, True)
    assert verify(workspace).problems == []


def test_a_question_mark_in_the_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"character \S?\?"):
        Workspace(tmp_path / "what?").open()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("length", "says"), [(3 * 2**20, "bytes in a line"), (100_000, r"xxx\.{3}x")]
)
def test_a_long_line_is_refused_and_a_long_name_is_cut(tmp_path, length, says):
    with (market_case(tmp_path) / "bids.csv").open("a") as bids:
        bids.write(f"{DAY.label(DAY.start_utc)},LSE,demand,{'x' * length},1\n")
    with pytest.raises(InputError, match=says) as refused:
        check_inputs("clear", read_day(tmp_path, D1)).raise_if_refused()
    assert len(str(refused.value)) < 5_000
