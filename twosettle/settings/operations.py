"""Settings for scheduled runs. None of them changes a result."""

from datetime import time

from pydantic import Field

from twosettle.settings.base import SettingsGroup


class OperationsSettings(SettingsGroup):
    settle_at: time = time(6, 0)
    """When `serve` settles and bills a day."""
    settle_after_days: int = Field(default=1, ge=1, le=90)
    """How many days after the operating day it does so."""
    sweep_at: time = time(20, 0)
    """When `serve` looks for corrected inputs, and for work that is overdue."""
    sweep_days: int = Field(default=60, ge=1, le=3660)
    """How many days back the sweep looks."""
    month_end_day: int = Field(default=5, ge=1, le=28)
    """The day of the month on which `serve` ends and closes the month before."""
    month_end_at: time = time(9, 0)
    """The time at which it does so."""
    late_data_retries: int = Field(default=6, ge=0, le=50)
    """How many more times a scheduled run looks for missing data before it raises an alarm."""
    late_data_wait_s: float = Field(default=600, ge=0)
    """The wait between those looks. Neither setting applies to five-minute or hourly runs."""
    price_wait_s: float = Field(default=90, ge=0, le=300)
    """How long after its end a five-minute run waits for the interval's data."""
    history_days: int = Field(default=7, ge=1, le=3660)
    """How long the Prefect server of `serve` keeps runs, logs and events. Results stay for ever."""
    lock_wait_s: float = Field(default=60, ge=0)
    """How long a run waits for another program to close `ledger.duckdb`."""
