"""Progress and warnings, as plain lines on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

LOGGERS = ("twosettle", "tasks", "flows", "twosettle_app")


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno == logging.WARNING else ""
        print(f"{prefix}{record.getMessage()}", file=sys.stderr, flush=True)


_HANDLER = _StandardError()


def show_progress() -> None:
    for name in LOGGERS:
        logger = logging.getLogger(name)
        logger.addHandler(_HANDLER)
        logger.setLevel(logging.INFO)
        logger.propagate = False


@contextmanager
def silenced_progress() -> Iterator[None]:
    _HANDLER.setLevel(logging.WARNING)
    try:
        yield
    finally:
        _HANDLER.setLevel(logging.NOTSET)
