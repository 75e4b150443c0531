"""A workspace that twosettle 0.1.0 wrote, as `write_release_0_1_0.py` describes."""

import shutil
import tarfile
from datetime import date, datetime
from pathlib import Path

import duckdb
import pytest
from prefect import flow

from flows.scheduled import run_job
from tests.support.operating import actions, whole_ledger
from tests.support.pages import site_of
from tests.support.workspaces import invoke, outcomes, publish, rows
from tests.upgrades.write_release_0_1_0 import market
from twosettle.store import Workspace, workspace
from twosettle.store.verify import verify

RESETTLED, BILLED, IN_PROGRESS = date(2024, 7, 30), date(2024, 7, 31), date(2024, 8, 1)
BOTH_DAYS = ("--from", RESETTLED, "--to", BILLED)
# LSE buys at B, where PEAK sets $50 in both markets.
ENERGY_AND_CONGESTION = """select operating_day, sum(amount) from bills
    where account = 'LSE' and line_item in (1200, 1205, 1210, 1215) group by 1 order by 1"""


class Old:
    def __init__(self, folder):
        with tarfile.open(Path(__file__).with_name("release-0.1.0.tar.xz")) as archive:
            archive.extractall(folder, filter="data")
        self.case, self.workspace = folder / "case", Workspace(folder / "workspace")
        with duckdb.connect(self.workspace.ledger_file, read_only=True) as db:
            [(self.head,)] = db.sql("select arg_max(hash, run_id) from chain").fetchall()
            entries = "select * exclude (run_id, posted_utc) from ledger order by entry"
            self.ledger = db.sql(entries).fetchall()

    def __call__(self, *words):
        return invoke(*words, "-w", self.workspace.path)

    def is_untouched(self):
        verdict = verify(self.workspace)
        return (verdict.head, verdict.problems) == (self.head, [])


@pytest.fixture
def old(tmp_path):
    return Old(tmp_path)


def test_it_opens_whole_and_verifies(old):
    assert whole_ledger(old.workspace) == old.ledger
    paid = [(RESETTLED, 91 * 50 * 24), (BILLED, 90 * 50 * 24)]
    assert rows(old.workspace, ENERGY_AND_CONGESTION) == paid
    assert rows(old.workspace, ENERGY_AND_CONGESTION, RESETTLED, version=1)[0][1] == 90 * 50 * 24
    assert rows(old.workspace, "select month from closed_months") == [(date(2024, 7, 1),)]
    assert rows(old.workspace, "select count(*) from rt_intervals", IN_PROGRESS) == [(14,)]
    assert rows(old.workspace, "from runs where stale") == []

    verified = old("verify", "--recompute", "--head", old.head)
    assert verified.exit_code == 0, verified.stderr
    assert "Made under earlier rules" in verified.stdout
    assert f"{RESETTLED} settle version 2 (edition 1, twosettle 0.1.0)" in verified.stdout


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["status"], "2024-07-30"),
        (["statement", "--account", "LSE", "--month", "2024-07"], "LSE"),
        (["report", "--account", "LSE", "--day", BILLED], "LSE"),
        (["audit", "--day", RESETTLED], ".html"),
        (["explain", "--account", "LSE", "--day", BILLED, "--line-item", "1205"], "1205"),
        (["diff", "--day", RESETTLED], "mwh 90 to 91"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_it_reports(old, words, said):
    done = old(*words)
    assert done.exit_code == (3 if words[0] == "diff" else 0), done.stderr
    assert said in done.stdout
    assert old.is_untouched()


def test_a_backup_that_cannot_be_written_opens_as_it_is(old, monkeypatch):
    monkeypatch.setattr(workspace.os, "access", lambda *_: False)  # root may write anywhere
    before = old.workspace.ledger_file.read_bytes()
    assert old.is_untouched()
    assert old.workspace.ledger_file.read_bytes() == before


def test_the_workbench_leaves_every_byte_as_it_was(old):
    def contents():
        return {path: path.read_bytes() for path in old.workspace.path.rglob("*") if path.is_file()}

    before = contents()
    with site_of(old.workspace.path) as site:
        for page in ("/", "/day", "/changes", "/causes", "/checks", "/verify"):
            shown = site.page(page, day=RESETTLED)
            assert shown.status == 200, (page, shown.text)
        hour = site.page("/hour", day=BILLED, account="LSE", line=1205, time="14:00")
    assert "1205" in hour.text
    assert contents() == before


def test_a_rerun_a_backfill_and_the_sweep_change_nothing(old, prefect_client):
    assert old("run", old.case, "--day", RESETTLED).exit_code == 0
    assert "0 done, 2 unchanged" in old("backfill", old.case, *BOTH_DAYS).stdout
    assert old("month-end", "--month", "2024-07").exit_code == 0
    # At 01:00 on 1 August, so that nothing new is due.
    moment_utc = datetime(2024, 8, 1, 5)
    flow(run_job, validate_parameters=False)("sweep", old.case, old.workspace.path, moment_utc)
    assert old.is_untouched()


def test_a_correction_redoes_only_its_stage_and_names_the_rules_as_a_cause(old):
    market(old.case, 93)
    done = actions(outcomes(old.case, old.workspace.path, RESETTLED))
    assert [stage for stage, action in done.items() if action != "unchanged"] == ["settle"]
    posted = """select statement_month, adjustment, sum(amount) from ledger where version = 3
        and account = 'LSE' and line_item in (1205, 1215) group by all"""
    assert rows(old.workspace, posted) == [(date(2024, 8, 1), True, 2 * 50 * 24)]
    assert "edition of the rules: 1 to" in old("diff", "--day", RESETTLED).stdout
    assert set(actions(outcomes(old.case, old.workspace.path, BILLED)).values()) == {"unchanged"}


def test_an_upgrade_is_rehearsed_and_then_posts_what_was_foretold(old, prefect_client):
    market(old.case, 92)
    words = ("backfill", old.case, "--from", RESETTLED, "--to", RESETTLED, "--upgrade")
    rehearsal = old(*words, "--dry-run").stdout
    assert "the edition of the rules changed" in rehearsal
    assert old.is_untouched()

    assert old(*words).exit_code == 0
    rises = f"select sum(amount) from ledger where entry > {len(old.ledger)} and amount > 0"
    [(rise,)] = rows(old.workspace, rises)
    assert rise >= 50 * 24
    assert f"rise by ${rise:,.2f}" in rehearsal
    editions = "select stage, edition > 1 from runs where is_current order by run_id"
    # Day-ahead results are binding.
    assert rows(old.workspace, editions, RESETTLED) == [
        *(("clear", False), ("commit", True), ("price", True), ("settle", True))
    ]
    assert verify(old.workspace, old.head).problems == []


def test_a_day_that_it_began_is_finished(old):
    publish(old.case, old.workspace.path, IN_PROGRESS)
    paid = [(IN_PROGRESS, 90 * 50 * 24)]
    assert rows(old.workspace, ENERGY_AND_CONGESTION, IN_PROGRESS) == paid
    shutil.rmtree(old.case)
    assert old("verify", "--head", old.head).exit_code == 0
