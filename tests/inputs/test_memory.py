"""A command parses only the files of its day, and finds what it would have found in all."""

from datetime import date

import pytest

from tests.inputs.exports import meters
from tests.support.reading import read
from twosettle.inputs import cache, memory, read_day

DAY = date(2024, 7, 15)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Reads the day as a new process would, and says which files that parsed."""
    (tmp_path / "workspace").mkdir()
    files = {f"meters/{day}.csv": meters(days=(day,)) for day in (14, 15, 16)}
    files |= {f"meters/b{day}.csv": meters(2, (day,), "B") for day in (14, 16)}
    read(tmp_path / "case", files, DAY)
    monkeypatch.setattr(cache, "_SETTLED_NS", -(10**9))
    parse = cache.parse_file

    def run(workspace=tmp_path / "workspace"):
        parsed = []
        monkeypatch.setattr(cache, "_cache", cache.CaseCache())
        monkeypatch.setattr(cache, "parse_file", lambda *a: parsed.append(a[0]) or parse(*a))
        return read_day(tmp_path / "case", DAY, ["settle"], workspace), sorted(parsed)

    run()
    return run


def assert_same(one, other):
    assert (one.files, one.findings, one.tables.keys()) == (
        other.files,
        other.findings,
        other.tables.keys(),
    )
    assert all(one[name].equals(other[name]) for name in one.tables)


def test_other_days_are_not_parsed_yet_show_a_gap(command):
    inputs, parsed = command()
    assert "meters/15.csv" in parsed and not any("16" in label for label in parsed)
    assert inputs["absent_series"]["account"].to_list() == ["B"]
    assert_same(inputs, command(None)[0])


def test_a_file_that_changed_is_read_again(command, tmp_path):
    (tmp_path / "case/meters/b16.csv").write_text(meters(2, (15, 16), "B"))
    inputs, parsed = command()
    assert "meters/b16.csv" in parsed and inputs["meters"]["mwh"].sum() == 72


def test_a_setting_that_moves_rows_is_noticed(command, tmp_path):
    rule = '[[files]]\npath = "b16.csv"\ntimezone = "UTC"\n'
    (tmp_path / "case/market.toml").write_text(rule)
    assert command()[0]["meters"].filter(account="B").height == 4


def test_a_damaged_memory_costs_only_time(command, tmp_path):
    (tmp_path / "workspace" / memory.NAME).write_bytes(b"x" * 5000)
    inputs, parsed = command()
    assert len(parsed) == 5 and "meters/16.csv" not in command()[1]
    assert_same(inputs, command(None)[0])
