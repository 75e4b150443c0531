"""The long day has 25 hours and the short one 23, however a file names them."""

from datetime import datetime, timedelta

import pytest

from tests.support.reading import AUTUMN, SPRING, only_finding, read, values

MIDNIGHT_UTC = {AUTUMN: datetime(2024, 11, 3, 4), SPRING: datetime(2024, 3, 10, 5)}
LATER = list(range(4, 25))


def assert_hours_in_order(inputs, day, count):
    """Each row's MWh is the number of the hour that it should fall in."""
    expected = [(MIDNIGHT_UTC[day] + timedelta(hours=n), n + 1) for n in range(count)]
    assert sorted(values(inputs, "meters", "start_utc", "mwh")) == expected


def by_hour_ending(day, labels, wide):
    numbers = range(1, len(labels) + 1)
    if wide:
        header, cells = (",".join(map(str, row)) for row in (labels, numbers))
        return {"meters.csv": f"date,account,kind,pnode,{header}\n{day},A,load,1,{cells}\n"}
    rows = "".join(
        f"{day},{label},A,load,1,{n}\n" for label, n in zip(labels, numbers, strict=True)
    )
    return {"meters.csv": f"date,hour_ending,account,kind,pnode,mwh\n{rows}"}


def local_times(pairs, minutes=(0,)):
    rows = [f"{AUTUMN} {hour}:{m:02},A,load,1,{n}\n" for hour, n in pairs for m in minutes]
    return {"meters.csv": "start,account,kind,pnode,mwh\n" + "".join(rows)}


CLOCK = list(zip([0, 1, 1, *range(2, 24)], range(1, 26), strict=True))


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("day", "labels"),
    [
        (AUTUMN, [1, 2, "02*", 3, *LATER]),
        (AUTUMN, [1, 2, "H2DST", 3, *LATER]),
        (AUTUMN, [1, 2, 2, 3, *LATER]),
        (AUTUMN, [1, 2, 25, 3, *LATER]),
        (SPRING, [1, 2, *LATER]),
        (SPRING, [1, 3, *LATER]),
        (SPRING, list(range(1, 24))),
    ],
)
def test_hour_ending(tmp_path, day, labels, wide):
    assert_hours_in_order(read(tmp_path, by_hour_ending(day, labels, wide), day), day, len(labels))


def test_hours_counted_to_25_are_flagged_until_a_setting_says_which_is_repeated(tmp_path):
    files = by_hour_ending(AUTUMN, range(1, 26), wide=False)
    finding = only_finding(read(tmp_path, files, AUTUMN))
    assert finding.severity == "warn" and "hour_25" in finding.remedy
    assert_hours_in_order(read(tmp_path, files, AUTUMN, 'hour_25 = "last"'), AUTUMN, 25)
    inputs = read(tmp_path, files, AUTUMN, 'hour_25 = "repeated"')
    assert values(inputs, "meters", "start_utc")[-1] == (datetime(2024, 11, 3, 6),)


def test_an_hour_that_the_day_lacks(tmp_path):
    finding = only_finding(read(tmp_path, by_hour_ending(SPRING, range(1, 25), False), SPRING))
    assert (finding.check, finding.row) == ("no_such_hour", 4)
    files = {"meters.csv": "start,account,kind,pnode,mwh\n2024-03-10 02:00,A,load,1,1\n"}
    assert only_finding(read(tmp_path, files, SPRING)).check == "no_such_hour"
    assert only_finding(read(tmp_path, by_hour_ending("2024-07-10", [25], False))).row == 2


def test_zero_in_the_column_of_an_hour_that_the_day_lacks(tmp_path):
    header, cells = (",".join(map(str, row)) for row in (range(1, 26), [1, 2, 0, *range(3, 24), 0]))
    files = {"meters.csv": f"date,account,kind,pnode,{header}\n{SPRING},A,load,1,{cells}\n"}
    assert_hours_in_order(read(tmp_path, files, SPRING), SPRING, 23)


def test_a_column_called_hour_must_show_which_end_it_names(tmp_path):
    files = {"awards_da.csv": "date,hour,account,kind,pnode,mw\n2024-07-10,8,A,demand,1,1\n"}
    assert "hour_ending" in only_finding(read(tmp_path, files)).remedy
    files["awards_da.csv"] += "2024-07-10,0,A,demand,1,1\n"
    assert values(read(tmp_path, files), "awards_da", "start_utc")[0] == (
        datetime(2024, 7, 10, 12),
    )


@pytest.mark.parametrize("pairs", [CLOCK, CLOCK[::-1]])
def test_row_order_settles_the_repeated_hour(tmp_path, pairs):
    assert_hours_in_order(read(tmp_path, local_times(pairs), AUTUMN), AUTUMN, 25)


@pytest.mark.parametrize("hours", [25, 2])
def test_row_order_settles_five_minute_rows_even_while_the_day_runs(tmp_path, hours):
    inputs = read(tmp_path, local_times(CLOCK[:hours], range(0, 60, 5)), AUTUMN)
    expected = [(MIDNIGHT_UTC[AUTUMN] + timedelta(minutes=5 * n), 5) for n in range(12 * hours)]
    assert values(inputs, "meters", "start_utc", "minutes") == expected


def test_shuffled_rows_need_the_setting(tmp_path):
    files = local_times(CLOCK[5:] + CLOCK[:5])
    findings = read(tmp_path, files, AUTUMN).findings
    assert len(findings) == 2 and "2024-11-03 01:00" in findings[0].message
    assert findings[0].severity == "refuse" and "repeated_hour" in findings[0].remedy
    inputs = read(tmp_path, files, AUTUMN, 'repeated_hour = "daylight_first"')
    assert_hours_in_order(inputs, AUTUMN, 25)


def test_two_blocks_of_one_hour_are_not_taken_for_two_hours(tmp_path):
    def bids(hours):
        rows = "".join(f"{AUTUMN} {hour}:00,A,demand,1,{mw}\n" for hour in hours for mw in (1, 2))
        return read(tmp_path, {"bids.csv": "start,account,kind,pnode,mw\n" + rows}, AUTUMN)

    assert {finding.check for finding in bids([0, 1, 2]).findings} == {"ambiguous_hour"}
    starts = values(bids([0, 1, 1, 2]), "bids", "start_utc")
    assert [start.hour for (start,) in starts] == [4, 4, 5, 5, 6, 6, 7, 7]
