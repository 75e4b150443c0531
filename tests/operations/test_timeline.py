from datetime import date, datetime

import pytest

from twosettle.operations import timeline
from twosettle.settings import Settings

EASTERN = Settings()


@pytest.mark.parametrize(
    ("stage", "scheduled_utc", "day"),
    [
        ("clear", "2024-11-02T15:00", "2024-11-03"),
        ("commit", "2024-03-10T18:15", "2024-03-11"),
        ("price", "2024-07-10T04:00", "2024-07-09"),  # midnight ends the day before
        ("price", "2024-07-10T04:05", "2024-07-10"),
        ("price", "2024-11-04T05:00", "2024-11-03"),  # the 300th interval
        ("integrate", "2024-07-10T04:03", "2024-07-09"),
        ("integrate", "2024-07-10T05:03", "2024-07-10"),
        ("settle", "2024-07-11T03:00", "2024-07-09"),  # still the 10th in the market's zone
    ],
)
def test_the_operating_day_follows_from_the_scheduled_time(stage, scheduled_utc, day):
    found = timeline.operating_day(stage, datetime.fromisoformat(scheduled_utc), EASTERN)
    assert found == date.fromisoformat(day)


@pytest.mark.parametrize(
    ("moment_utc", "count"),
    [
        ("2024-11-02T14:59", 0),
        ("2024-11-02T15:00", 1),
        ("2024-11-02T18:15", 2),
        ("2024-11-03T04:05", 3),
        ("2024-11-04T10:59", 3),  # 06:00 is an hour later in UTC once the clocks have gone back
        ("2024-11-04T11:00", 4),
    ],
)
def test_stages_come_due_by_the_local_clock(moment_utc, count):
    due = timeline.stages_due(date(2024, 11, 3), datetime.fromisoformat(moment_utc), EASTERN)
    assert due == ("clear", "commit", "price", "settle")[:count]


def test_a_month_ends_on_the_fifth_of_the_next():
    last_day, due_utc = timeline.month_end(date(2024, 12, 1), EASTERN)
    assert (last_day.date, due_utc) == (date(2024, 12, 31), datetime(2025, 1, 5, 14))
