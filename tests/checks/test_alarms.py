"""Alarms reach the log, Prefect, and a webhook on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.cases import DAY, write_case
from tests.support.two_buses import NOON, POSITIONS, without
from twosettle.errors import Finding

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
    from tasks import alarms

    sent, emit = [], alarms.emit_event
    monkeypatch.setattr(alarms, "emit_event", lambda *args, **kw: sent.append(emit(*args, **kw)))
    return sent


def test_an_alarm_is_logged_and_posted(webhook, caplog):
    from tasks.alarms import raise_alarm

    raise_alarm(DAY.date, "settle", "Refused.", [FINDING])
    (alarm,) = webhook.received
    assert alarm["text"] == "ALARM 2024-07-10 settle: Refused."
    assert alarm["findings"][0]["text"] == "meters.csv, row 3: A duplicate. Keep one."
    assert "ALARM 2024-07-10 settle: Refused. [meters.key]" in caplog.text


def test_a_failing_webhook_is_logged_without_its_address(webhook, caplog):
    from tasks.alarms import raise_alarm

    webhook.status = 500
    raise_alarm(DAY.date, "settle", "Refused.")
    assert "did not reach its webhook: HTTP 500" in caplog.text
    assert "/key" not in caplog.text


def test_a_refused_run_alarms_on_every_channel(webhook, command, prefect_client, tmp_path, events):
    tables = POSITIONS | {"meters": without(POSITIONS["meters"], NOON)}
    case = write_case(tmp_path / "case", **tables)
    assert command("settle", case, "--day", DAY, "-w", tmp_path / "ws").exit_code == 2

    (alarm,) = webhook.received
    assert [found["check"] for found in alarm["findings"]] == ["meters_cover_the_day"]
    pages = [a.data for a in prefect_client.read_artifacts() if a.key == f"alarm-{DAY}-settle"]
    assert any("account LSE" in page for page in pages)
    assert [event.payload for event in events] == [alarm]
