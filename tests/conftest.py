"""One Prefect server for all the tests that need one."""

import os
from unittest import mock

import pytest

from tests.support.workspaces import invoke
from twosettle_app.server.environment import apply_defaults
from twosettle_app.server.local import LocalServer

# Prefect fixes its settings when a test module first imports it, before any fixture runs.
os.environ["PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW"] = "ignore"
# No test may reach PJM, or a real operator's pager.
for secret in ("PJM_API_KEY", "TWOSETTLE_ALARM_WEBHOOK"):
    os.environ.pop(secret, None)
os.environ["PJM_API_URL"] = "unset"  # no address at all, until a test names its own server


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """A real server, with its scheduler."""
    folder = tmp_path_factory.mktemp("prefect")
    settings = {"PREFECT_HOME": str(folder), "PREFECT_SERVER_UI_ENABLED": "false"}
    with mock.patch.dict(os.environ, settings):
        os.environ.pop("PREFECT_API_URL", None)
        apply_defaults()
        server = LocalServer(folder)
        try:
            from prefect.events.worker import EventsWorker
            from prefect.logging.handlers import APILogWorker

            server.wait_until_ready()
            yield server.api_url
            APILogWorker.drain_all(timeout=10)
            EventsWorker.drain_all(timeout=10)
        finally:
            server.stop()


@pytest.fixture
def prefect_client(prefect_url, monkeypatch):
    """Points this process, and any that it starts, at the shared server."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_url)
    with temporary_settings({PREFECT_API_URL: prefect_url}), get_client(sync_client=True) as client:
        yield client


@pytest.fixture
def command(prefect_client):
    """Runs any command in this process, with its flows on the shared server."""
    return invoke
