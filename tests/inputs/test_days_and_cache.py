"""Which rows a day gets, and what reading many days costs."""

import hashlib
import os
from datetime import date, datetime, timedelta

import pytest

from tests.support.cases import DAY, series
from tests.support.reading import only_finding, read, values
from twosettle.inputs import cache, limits, read_day, spool

BUSES = "bus,zone\n1,Z\n"


def days_of(header, row, *offsets):
    texts = [series(header, [row], day=DAY.shifted(offset)) for offset in offsets]
    return "\n".join(texts) + "\n"


def local_days(inputs, table):
    return sorted({DAY.to_local(start).day for (start,) in values(inputs, table, "start_utc")})


@pytest.fixture
def parses(monkeypatch):
    """The label of each file that gets parsed."""
    labels, parse_file = [], cache.parse_file

    def counting(label, *rest):
        labels.append(label)
        return parse_file(label, *rest)

    monkeypatch.setattr(cache, "parse_file", counting)
    return labels


def test_defaults_and_series_lengths(tmp_path):
    meters = series("account,kind,pnode,mwh", ["A,load,1,1"])
    meters += "\n" + series("account,kind,pnode,mwh", ["A,generation,1,1"], minutes=5)
    units = "unit,account,bus,min_mw,max_mw,status\nG,A,1,0,5,\n"
    inputs = read(tmp_path, {"meters.csv": meters, "units.csv": units})
    assert set(values(inputs, "meters", "kind", "minutes")) == {("load", 60), ("generation", 5)}
    assert values(inputs, "units", "status", "no_load_cost", "initial_h") == [("economic", 0, None)]


def test_hours_in_a_zone_with_a_half_hour_offset(tmp_path):
    files = {"meters.csv": "start,account,kind,pnode,mwh\n2024-07-10 00:00,A,load,1,1\n"}
    inputs = read(tmp_path, files, toml='timezone = "Asia/Kolkata"')
    assert values(inputs, "meters", "start_utc", "minutes") == [(datetime(2024, 7, 9, 18, 30), 60)]


def test_look_ahead_and_lead_in(tmp_path):
    text = days_of("account,kind,pnode,mw", "A,demand,1,1", -1, 0, 1, 2)
    inputs = read(tmp_path, {"bids.csv": text, "awards_da.csv": text}, toml="look_ahead_h = 12")
    assert (inputs["bids"].height, inputs["awards_da"].height) == (36, 25)
    assert set(read_day(tmp_path, DAY.date, ["clear"]).tables) == {"bids"}


def test_history_is_the_latest_same_weekday_that_is_covered(tmp_path):
    files = {
        "aggregates.csv": "aggregate,kind,zone\nR,residual,Z\n",
        "bus_loads.csv": days_of("bus,mw", "1,5", -21, -14, -1, 0) + "2024-07-03T00:00,1,5\n",
        "meters.csv": days_of("account,kind,pnode,mwh", "A,load,1,1", -14, -7, 0),
    }
    assert local_days(read(tmp_path, files), "meters") == [10, 26]
    files["bus_loads.csv"] = days_of("bus,mw", "1,5", -14, -7, 0)
    assert local_days(read(tmp_path, files), "bus_loads") == [3, 10]
    (tmp_path / "aggregates.csv").unlink()
    assert local_days(read(tmp_path, {}), "meters") == [10]


def test_many_days_parse_once_and_only_one_stays_in_memory(tmp_path, parses, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 4000)
    held, hold_only = [], spool.RowsByDay.hold_only

    def watching(self, in_hand):
        hold_only(self, in_hand)
        held.append(sum(frame.height for frames in self._held.values() for frame in frames))

    monkeypatch.setattr(spool.RowsByDay, "hold_only", watching)
    start = datetime(2024, 7, 1)
    rows = [f"{start + timedelta(hours=n)},{node},{n},0,0\n" for node in "AB" for n in range(480)]
    (tmp_path / "prices_da.csv").write_text("start,pnode,energy,congestion,loss\n" + "".join(rows))
    for day in (9, *range(20)):
        inputs = read_day(tmp_path, date(2024, 7, day + 1))
        hours = range(24 * day, 24 * day + 24)
        expected = [(n, n + first_row) for first_row in (2, 482) for n in hours]
        assert values(inputs, "prices_da", "energy", "source_row") == expected
    assert parses == ["prices_da.csv"] and max(held) == 48


@pytest.mark.parametrize("settled_ns", [0, 10**12])
def test_an_edit_that_keeps_size_and_time_is_seen(tmp_path, parses, monkeypatch, settled_ns):
    monkeypatch.setattr(cache, "_SETTLED_NS", settled_ns)
    read(tmp_path, {"buses.csv": BUSES})
    read(tmp_path, {"buses.csv": BUSES})
    assert len(parses) == 1
    before = (tmp_path / "buses.csv").stat()
    (tmp_path / "buses.csv").write_text(BUSES.replace("1", "2"))
    os.utime(tmp_path / "buses.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert values(read(tmp_path, {}), "buses", "bus") == [("2",)]


def changing(monkeypatch, path, times):
    """Append a row to the file just as it is about to be parsed."""
    parse_file, rows = cache.parse_file, iter(range(2, 2 + times))

    def parse_while_written(*arguments):
        if bus := next(rows, None):
            with path.open("a") as file:
                file.write(f"{bus},Z\n")
        return parse_file(*arguments)

    monkeypatch.setattr(cache, "parse_file", parse_while_written)


def test_a_file_that_changes_is_read_again_and_its_hash_is_of_what_was_read(tmp_path, monkeypatch):
    changing(monkeypatch, tmp_path / "buses.csv", times=1)
    inputs = read(tmp_path, {"buses.csv": BUSES})
    assert values(inputs, "buses", "bus") == [("1",), ("2",)]
    assert inputs.files[0].sha256 == hashlib.sha256(b"bus,zone\n1,Z\n2,Z\n").hexdigest()


def test_a_file_that_keeps_changing_is_refused(tmp_path, monkeypatch):
    changing(monkeypatch, tmp_path / "buses.csv", times=9)
    inputs = read(tmp_path, {"buses.csv": BUSES})
    assert only_finding(inputs).check == "file_changing" and not inputs.has("buses")
