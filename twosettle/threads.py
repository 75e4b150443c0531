"""Threads for work that HiGHS does without Python's lock. Results never depend on their number."""

import os
from concurrent.futures import ThreadPoolExecutor

MOST_THREADS = 8


def thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
