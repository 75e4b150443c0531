"""The state estimator, and a simulator of the telemetry that it reads."""

from datetime import datetime

from twosettle.estimation.day import estimate_day
from twosettle.tables import DayInputs, Results


def estimate(inputs: DayInputs, through_utc: datetime | None = None) -> Results:
    """Estimate each interval that starts before `through_utc`. Empty without telemetry."""
    return estimate_day(inputs, through_utc) if inputs.has("telemetry") else Results()
