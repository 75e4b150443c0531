"""`twosettle init` writes cases that work as they stand."""

from datetime import date
from decimal import Decimal

from tests.support.workspaces import invoke, publish, rows


def test_participant_on_the_long_day(tmp_path):
    done = invoke("init", "participant", tmp_path / "case", "--day", "2024-11-03")
    assert done.exit_code == 0 and "twosettle settle" in done.stdout
    workspace = publish(tmp_path / "case", tmp_path / "ws", date(2024, 11, 3), ["settle"])
    awards = (tmp_path / "case/awards_da.csv").read_text().splitlines()[1:]
    awarded_mwh = sum(int(line.rpartition(",")[2]) for line in awards)
    assert len(awards) == 25
    losses = rows(workspace, "select amount from bills where line_item = 1220")
    assert losses == [(awarded_mwh * Decimal("0.4"),)]


def test_market(tmp_path):
    assert invoke("init", "market", tmp_path / "case").exit_code == 0
    workspace = publish(tmp_path / "case", tmp_path / "ws")
    assert rows(workspace, "select sum(amount), count(distinct account) >= 5 from bills") == [
        (0, True)
    ]
    assert rows(workspace, "select count(*) > 0 from binding_constraints") == [(True,)]
    assert rows(workspace, "select * from shortfalls") == []


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "meters.csv").write_text("mine")
    done = invoke("init", "participant", tmp_path)
    assert done.exit_code == 2 and (tmp_path / "meters.csv").read_text() == "mine"
