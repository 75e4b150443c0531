"""A new twosettle, Polars or set of time zones changes no published day."""

from datetime import date, datetime

import polars as pl
import pytest

from tests.support.operating import D1, D2, actions, market_case, shadow_case
from tests.support.workspaces import invoke, outcomes, publish, rows
from twosettle import market_time
from twosettle.market_time import OperatingDay
from twosettle.operations import decision, identity


@pytest.fixture
def upgrade(monkeypatch):
    """To a twosettle with another number, on a Polars that writes other bytes."""
    write = pl.DataFrame.write_parquet

    def install():
        for module in (decision, identity):
            monkeypatch.setattr(module, "__version__", "99.0")
        monkeypatch.setattr(
            pl.DataFrame,
            "write_parquet",
            lambda frame, file, **options: write(frame, file, metadata={"by": "99"}, **options),
        )

    return install


def test_after_an_upgrade_a_correction_redoes_its_own_day_and_no_other(tmp_path, upgrade):
    case, path = market_case(tmp_path / "case", days=2), tmp_path / "w"
    for day in (D1, D2):
        workspace = publish(case, path, day)
    upgrade()
    loads = (case / "rt_load.csv").read_text()
    (case / "rt_load.csv").write_text(loads.replace("LSE,A,90", "LSE,A,95", 1))
    done = {day: actions(outcomes(case, path, day)) for day in (D1, D2)}
    redone = [
        (day, stage) for day in done for stage in done[day] if done[day][stage] != "unchanged"
    ]
    assert redone == [(D1, "price"), (D1, "settle")]
    assert rows(workspace, "from runs where stale") == []


def test_a_day_keeps_its_bounds_when_its_zone_drops_winter_time(tmp_path, monkeypatch):
    day = OperatingDay(date(2024, 12, 10), "America/Denver")
    case = shadow_case(tmp_path / "case", first=day, settings={"timezone": day.timezone})
    workspace = publish(case, tmp_path / "w", day.date)
    assert rows(workspace, "select day_start_utc from runs") == [(datetime(2024, 12, 10, 7),)]

    zone = market_time.ZoneInfo
    changed = lambda name: zone("America/Regina" if name == day.timezone else name)  # noqa: E731
    monkeypatch.setattr(market_time, "ZoneInfo", changed)
    assert day.start_utc == datetime(2024, 12, 10, 6)
    verified = invoke("verify", "--recompute", "-w", workspace.path)
    assert (verified.exit_code, "1 settlements" in verified.stdout) == (0, True), verified.stderr
