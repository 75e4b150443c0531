"""The state estimator, and a simulator of the telemetry that it reads."""

from datetime import datetime

from twosettle.tables import DayInputs, Results


def estimate(inputs: DayInputs, through_utc: datetime | None = None) -> Results:
    """Estimate each interval that starts before `through_utc`. Empty without telemetry."""
    if not inputs.has("telemetry"):
        return Results()
    from twosettle.estimation.day import estimate_day

    return estimate_day(inputs, through_utc)
