"""One thin Prefect task for each step that the market has a name for."""

from functools import partial

from prefect import task
from prefect.cache_policies import NO_CACHE

import tasks.alarms  # noqa: F401  # an alarm then also makes an artifact and an event

# The workspace knows what is done already, so Prefect neither caches nor stores a result.
step = partial(task, cache_policy=NO_CACHE, persist_result=False)
