"""Where messages go: the log, a webhook if one is set, and whatever the application adds."""

import logging
import os
from collections.abc import Callable
from typing import Any

from twosettle.alarms.log import Message

# Not a setting: the address is often a secret, and settings are stored and shown in reports.
WEBHOOK_VARIABLE = "TWOSETTLE_ALARM_WEBHOOK"
CHANNELS: dict[str, Callable[[dict[str, Any]], None]] = {}
_TIMEOUT_S = 5

_log = logging.getLogger("twosettle.alarms")


def broadcast(message: Message) -> None:
    """To all but the webhook. A channel that fails stops neither the others nor the run."""
    checks = ", ".join(dict.fromkeys(finding["check"] for finding in message.findings))
    level = logging.ERROR if message.kind in ("alarm", "update") else logging.INFO
    _log.log(level, "%s%s", message.text, f" [{checks}]" if checks else "")
    for name, send in CHANNELS.items():
        try:
            send(_body(message))
        except Exception as error:
            _log.warning("The alarm did not reach its %s: %s.", name, type(error).__name__)


def post(message: Message) -> str:
    """Returns what went wrong: never the error's own text, which may hold the address."""
    if not (address := os.environ.get(WEBHOOK_VARIABLE)):
        return ""
    import httpx

    try:
        reply = httpx.post(address, json=_body(message), timeout=_TIMEOUT_S)
    except Exception as error:
        return type(error).__name__
    return "" if reply.is_success else f"HTTP {reply.status_code}"


def _body(message: Message) -> dict[str, Any]:
    named = ("text", "kind", "subject", "stage", "finding_count", "findings")
    return {name: getattr(message, name) for name in named} | {
        "operating_day": str(message.operating_day),
        "sent_utc": message.sent_utc.isoformat(timespec="seconds"),
    }
