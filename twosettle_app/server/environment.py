"""Our defaults for Prefect's settings. The user's own always win."""

import json
import os
import subprocess
import sys
from pathlib import Path

from flows.progress import LOGGERS

_DEFAULTS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_LOGGING_EXTRA_LOGGERS": ",".join(LOGGERS),
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    # A server that is gone should cost seconds, not the minute of Prefect's five retries.
    "PREFECT_CLIENT_MAX_RETRIES": "3",
}
_ASK_PREFECT = (
    "import json; from prefect.settings import get_current_settings as settings; "
    "print(json.dumps(settings().to_environment_variables(exclude_unset=True)))"
)


def apply_defaults() -> None:
    for name, value in _settings_from_files().items():
        os.environ.setdefault(name, value)
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # Prefect's console log repeats our progress, and adds a traceback to every refusal.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
    bypassed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    os.environ["no_proxy"] = ",".join(filter(None, [bypassed, "127.0.0.1"]))


def keep_history_for(days: int) -> None:
    """Have the server that we start delete older runs, with their logs, artifacts and events."""
    vacuum = "PREFECT_SERVER_SERVICES_DB_VACUUM"
    _DEFAULTS[f"{vacuum}_ENABLED"] = "events,flow_runs"
    _DEFAULTS[f"{vacuum}_RETENTION_PERIOD"] = f"P{days}D"
    if "PREFECT_EVENTS_RETENTION_PERIOD" not in os.environ:
        _DEFAULTS["PREFECT_SERVER_EVENTS_RETENTION_PERIOD"] = f"P{days}D"


def _settings_from_files() -> dict[str, str]:
    """What the user set in a profile or a project file, which our variables would override."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    signs = {profiles: b"", Path("prefect.toml"): b"", Path(".env"): b"PREFECT_"}
    signs[Path("pyproject.toml")] = b"tool.prefect"
    if not any(path.is_file() and sign in path.read_bytes() for path, sign in signs.items()):
        return {}
    asked = subprocess.run([sys.executable, "-Pc", _ASK_PREFECT], capture_output=True, check=False)
    return dict(json.loads(asked.stdout.splitlines()[-1])) if asked.returncode == 0 else {}
