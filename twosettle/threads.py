"""Threads for work that a library does outside Python's lock. No result depends on their number."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def thread_pool(most: int = 8) -> Iterator[ThreadPoolExecutor]:
    """After an error or an interrupt, work that has not begun is dropped."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, most))
    try:
        yield pool
    except BaseException as error:
        pool.shutdown(wait=not isinstance(error, KeyboardInterrupt), cancel_futures=True)
        raise
    pool.shutdown()
