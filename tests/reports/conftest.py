from datetime import date

import pytest

from tests.reports.markets import cleared_market, two_bus
from tests.support.workspaces import publish
from twosettle.market_time import OperatingDay


@pytest.fixture(scope="session")
def billed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("billed")
    return publish(two_bus(folder / "case"), folder / "workspace")


@pytest.fixture(scope="session")
def cleared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cleared")
    return publish(cleared_market(folder / "case"), folder / "workspace")


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """Names that a page, a spreadsheet or a file system might act on. Both clock changes."""
    folder = tmp_path_factory.mktemp("awkward")
    days = [OperatingDay(day, "America/New_York") for day in (date(2024, 3, 10), date(2024, 11, 3))]
    case = two_bus(folder / "case", days, gen="<script>", load="../x", holder="=1+1", b="@O'Néil")
    for day in days:
        workspace = publish(case, folder / "workspace", day.date)
    return workspace


@pytest.fixture(scope="session")
def corrected(tmp_path_factory):
    """30 and 31 July, then 31 July at 111 MWh, July closed, 6 August, and 30 July at 112 MWh."""
    from twosettle.operations.months import close_month

    folder = tmp_path_factory.mktemp("corrected")
    dates = (date(2024, 7, 30), date(2024, 7, 31), date(2024, 8, 6))
    days = [OperatingDay(day, "America/New_York") for day in dates]

    def settle(day, mwh, reason=""):
        case = two_bus(folder / "case", days, mwh, scope="participant")
        return publish(case, folder / "workspace", day, reason=reason)

    settle(dates[0], 110)
    settle(dates[1], 110)
    close_month(settle(dates[1], 111, "A late meter"), date(2024, 7, 1))
    settle(dates[2], 110)
    return settle(dates[0], 112, "GEN reported it")


@pytest.fixture
def without_charts(monkeypatch):
    """Drawing is most of an audit's time, and a test of its words does not need it."""
    from twosettle.reports import charts

    for kind in ("bars", "heatmap", "lanes", "signed_columns", "stacked", "steps"):
        monkeypatch.setattr(charts, kind, lambda *_: charts.Drawing(""))
