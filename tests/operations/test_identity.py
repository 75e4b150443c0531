from datetime import datetime
from decimal import Decimal

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cases import DAY, day_inputs
from twosettle.operations.day_state import DayState
from twosettle.operations.frame_digest import frame_digest, running_digest
from twosettle.operations.identity import Identity, changes
from twosettle.stages import SETTLE

SCHEMA = {
    "a": pl.String,
    "b": pl.String,
    "mw": pl.Decimal(18, 8),
    "start_utc": pl.Datetime("us"),
    "gap": pl.Float64,
}
TEXT = st.sampled_from([None, "", "x", "xx", "007", "7"])
ROW = st.tuples(
    TEXT,
    TEXT,
    st.sampled_from([None, Decimal(0), Decimal("0.00000001"), Decimal("-9999999999.99999999")]),
    st.sampled_from([None, datetime(2024, 11, 3, 5), datetime(2024, 11, 3, 6)]),
    st.sampled_from([None, 0.0, 0.5]),
).filter(lambda row: any(value is not None for value in row))


def digest(rows):
    return frame_digest(pl.DataFrame(rows, schema=SCHEMA, orient="row"))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(ROW, min_size=1, max_size=5), ROW, st.randoms())
def test_the_digest_follows_content_and_not_order(rows, other, random):
    assert digest(random.sample(rows, len(rows))) == digest(rows)
    assert digest([*rows, other]) != digest(rows)
    assert (digest([other, *rows[1:]]) == digest(rows)) == (other == rows[0])


def test_a_blank_column_that_a_later_release_adds_changes_no_identity():
    frame = pl.DataFrame({"a": ["x"]})
    assert frame_digest(frame.with_columns(new=pl.lit(None, pl.String))) == frame_digest(frame)


def test_values_that_change_places_change_the_digest():
    def meters(first, second):
        return frame_digest(pl.DataFrame({"account": ["A", "B"], "mwh": [first, second]}))

    assert meters(1, 2) != meters(2, 1)


def test_moving_a_bus_to_another_zone_changes_the_identity(tmp_path):
    cases = (day_inputs(tmp_path / zone, buses=f"bus,zone\nA,{zone}") for zone in ("East", "West"))
    before, after = (Identity(SETTLE, inputs, DayState(DAY.date)).parts(None) for inputs in cases)
    assert changes(before, after) == ["buses"]


def test_a_running_digest_is_the_same_however_the_rows_arrive():
    rows = pl.DataFrame({"unit": ["A", "B", "A"], "mw": [1, 2, 3], "actual_mw": [None, None, 3]})
    whole = running_digest(rows)
    assert running_digest(rows[2:], running_digest(rows[:2])) == whole
    swapped = rows.rename({"mw": "actual_mw", "actual_mw": "mw"})
    assert whole not in (running_digest(rows[:2]), running_digest(swapped))
