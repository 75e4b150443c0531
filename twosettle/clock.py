"""The clock that `serve` goes by. The soak test puts a simulated one in its place."""

import time
from datetime import UTC, datetime


def now_utc() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def sleep(seconds: float) -> None:
    time.sleep(seconds)
