"""Alarms reach the log, Prefect, and a webhook on loopback."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.cases import DAY, write_case
from tests.support.two_buses import NOON, POSITIONS, without
from twosettle import alarms, clock
from twosettle.errors import Finding, InputError

FINDING = Finding("meters.key", "A duplicate.", "Keep one.", file="meters.csv", row=3)


@pytest.fixture
def webhook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status = [], 204
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setenv("TWOSETTLE_ALARM_WEBHOOK", f"http://127.0.0.1:{server.server_port}/key")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def events(monkeypatch):
    """The events that Prefect's client accepted for sending."""
    from tasks.alarms import emit_event as emit

    sent = []
    monkeypatch.setattr("tasks.alarms.emit_event", lambda *a, **kw: sent.append(emit(*a, **kw)))
    return sent


def refuse(workspace, finding=FINDING, day=DAY.date, **options):
    alarms.stage_failed(workspace, day, "settle", InputError("Refused:", [finding]), **options)


def kinds(webhook):
    return [body["kind"] for body in webhook.received]


def test_an_alarm_gives_its_reason_in_its_first_line(webhook, caplog, tmp_path):
    refuse(tmp_path)
    (alarm,) = webhook.received
    text = "ALARM 2024-07-10 settle: Refused: meters.csv, row 3: A duplicate. Keep one."
    assert alarm["text"] == text
    assert alarm["findings"][0]["text"] == "meters.csv, row 3: A duplicate. Keep one."
    assert f"{text} [meters.key]" in caplog.text
    assert [message.text for message in alarms.sounding(tmp_path)] == [text]


def test_a_spell_has_one_alarm_an_update_for_each_new_cause_and_one_all_clear(webhook, tmp_path):
    alarms.stage_succeeded(tmp_path, DAY.date, "settle")
    assert list(tmp_path.iterdir()) == []
    other = replace(FINDING, check="prices_da.key")
    for finding in (FINDING, replace(FINDING, row=9), other, FINDING, other):
        refuse(tmp_path, finding)
    for _ in range(2):
        alarms.stage_succeeded(tmp_path, DAY.date, "settle")
    assert alarms.sounding(tmp_path) == []
    refuse(tmp_path)
    assert kinds(webhook) == ["alarm", "update", "all_clear", "alarm"]
    assert [message.kind for message in alarms.history(tmp_path)] == kinds(webhook)[::-1]


@pytest.mark.parametrize(("live", "count"), [(True, 1), (False, 2)])
def test_only_a_live_spell_goes_on_through_midnight(webhook, tmp_path, live, count):
    for day in (DAY.date, DAY.shifted(1).date):
        refuse(tmp_path, day=day, live=live)
    assert kinds(webhook) == ["alarm"] * count


def test_runs_that_fail_together_raise_one_alarm(webhook, tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(refuse, [tmp_path] * 8))
    assert kinds(webhook) == ["alarm"]


def test_a_notice_is_sent_once_and_opens_no_spell(webhook, tmp_path):
    for _ in range(2):
        alarms.notify(tmp_path, DAY.date, "commit", "reserve 17:00", "Primary reserve alert.")
    assert [body["text"] for body in webhook.received] == [
        "NOTICE 2024-07-10 commit: Primary reserve alert."
    ]
    assert alarms.sounding(tmp_path) == []


def test_an_alarm_is_sent_though_it_cannot_be_kept(webhook, tmp_path):
    (tmp_path / "alarms.sqlite").write_text("This is not a database, nor anything like one.")
    refuse(tmp_path)
    refuse(tmp_path)
    alarms.stage_succeeded(tmp_path, DAY.date, "settle")
    assert kinds(webhook) == ["alarm", "all_clear"]


def test_a_failing_webhook_is_logged_without_its_address_and_tried_again(
    webhook, caplog, tmp_path, monkeypatch
):
    webhook.status = 500
    refuse(tmp_path)
    assert "did not reach its webhook: HTTP 500" in caplog.text
    assert "/key" not in caplog.text

    webhook.status, later = 204, clock.now_utc() + timedelta(minutes=1)
    monkeypatch.setattr(clock, "now_utc", lambda: later)
    for _ in range(2):
        alarms.resend(tmp_path)
    assert kinds(webhook) == ["alarm", "alarm"]  # the one that failed, and one more


def test_a_refused_run_alarms_on_every_channel(webhook, command, prefect_client, tmp_path, events):
    tables = POSITIONS | {"meters": without(POSITIONS["meters"], NOON)}
    case = write_case(tmp_path / "case", **tables)
    assert command("settle", case, "--day", DAY, "-w", tmp_path / "ws").exit_code == 2

    (alarm,) = webhook.received
    assert [found["check"] for found in alarm["findings"]] == ["meters_cover_the_day"]
    pages = [a.data for a in prefect_client.read_artifacts() if a.key == f"alarm-{DAY}-settle"]
    assert any("account LSE" in page for page in pages)
    assert [event.payload for event in events] == [alarm]
