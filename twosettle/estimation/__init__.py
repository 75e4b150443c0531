"""The state estimator, and a simulator of the telemetry that it reads."""

from datetime import datetime

from twosettle.estimation.day import estimate_day
from twosettle.tables import DayInputs, Results


def estimate(
    inputs: DayInputs,
    through_utc: datetime | None = None,
    from_utc: datetime | None = None,
    last: Results | None = None,
) -> Results:
    """Estimate each interval from `from_utc` to before `through_utc`. Empty without telemetry.

    `last` holds the `estimated_buses` of the interval before, from which the first one starts.
    """
    if not inputs.has("telemetry"):
        return Results()
    return estimate_day(inputs, through_utc, from_utc, last)
