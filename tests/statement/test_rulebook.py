"""PJM's dated rules, and FTR classes, sides and carry-forward."""

from datetime import date, timedelta

import pytest

from tests.settlement.support import lines_of, prices, settled, warned
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle.inputs import read_settings
from twosettle.market_time import OperatingDay
from twosettle.operations import months
from twosettle.settings import Settings


@pytest.mark.parametrize(
    ("day", "name", "before", "after"),
    [
        (date(2012, 4, 1), "net_benefits_test", False, True),
        (date(2012, 4, 1), "self_scheduled_response_paid", True, False),
        (date(2018, 4, 1), "balancing", "hourly", "five_minute"),
        (date(2018, 6, 1), "ftr_carry_forward", False, True),
        (date(2018, 11, 1), "bilateral_deviations", True, False),
        (date(2020, 11, 1), "utc_uplift", "none", "both"),
    ],
)
def test_each_rule_begins_on_its_day(day, name, before, after):
    pjm = Settings(rulebook="pjm")
    assert getattr(pjm.in_force(day - timedelta(days=1)), name) == before
    assert getattr(pjm.in_force(day), name) == after
    assert Settings().in_force(day) == Settings()


def test_the_case_wins_and_the_statement_says_so():
    change = {"effective": date(2024, 1, 1), "utc_uplift": "none"}
    own = Settings(rulebook="pjm", balancing="hourly", rule_changes=[change])
    assert own.in_force(date(2023, 12, 31)).utc_uplift == "both"
    said = own.rules_in_force(DAY.date)
    assert said[-1] == "Settings: balancing = hourly, utc_uplift = none."
    assert "Bilaterals are no deviations." in said and not any("five-minute" in s for s in said)


def test_init_writes_it_and_hourly_prices_are_owned_up_to(tmp_path):
    invoke("init", "participant", tmp_path)
    assert read_settings(tmp_path).rulebook == "pjm"
    assert "hourly_prices_only" in warned(settled(tmp_path))


def test_load_response_earns_only_from_the_net_benefits_price(tmp_path):
    results = settled(
        tmp_path,
        {"rulebook": "pjm"},
        prices_da=prices(lambda hour: [f"N,{24 + hour % 3},0,0"]),
        prices_rt=prices(["N,30,0,0"]),
        reductions=series("market,resource,account,pnode,mw", ["da,R,A,N,2"]),
        net_benefits="month,price\n2024-06,99\n2024-07,25",
    )
    assert lines_of(results, "A")[2240] == -8 * 2 * (25 + 26)


@pytest.mark.parametrize(
    ("day", "weekday_hours", "weekend_hours"),
    [(date(2024, 7, 3), 16, 0), (date(2024, 7, 4), 0, 16), (date(2024, 11, 3), 0, 16)],
)
def test_ftr_classes_and_sides(tmp_path, day, weekday_hours, weekend_hours):
    day = OperatingDay(day, DAY.timezone)
    held = {
        "On": "OnPeak,Buy,Obligation,S,K",
        "Weekend": "WkndOnPeak,Buy,Obligation,S,K",
        "Night": "DailyOffPeak,Buy,Obligation,S,K",
        "Sold": "24H,Sell,Option,S,K",
        "SoldWorthless": "24H,Sell,Option,K,S",
    }
    ftrs = "ftr,account,Class Type,Trade Type,Hedge Type,source,sink,mw,first_day,last_day\n"
    ftrs += "\n".join(f"{n},{n},{row},1,2024-06-01,2025-05-31" for n, row in held.items())
    day_ahead = prices(["S,30,0,0", "K,30,1,0"], day=day)
    results = settled(tmp_path, day=day, ftrs=ftrs, prices_da=day_ahead)
    hours = len(day.hours())
    found = [-lines_of(results, name).get(2211, 0) for name in held]
    assert found == [weekday_hours, weekend_hours, hours - 16, -hours, 0]


def congested(folder, day, flow_mw):
    """F holds 10 MW on a path whose congestion is $1, so $240 a day is owed."""
    day = OperatingDay(day, DAY.timezone)
    lmps = prices(["S,30,0,0", "K,30,1,0"], day=day)
    write_case(
        folder / "case",
        {"scope": "market", "ftr_carry_forward": True},
        ftrs="ftr,account,source,sink,mw,first_day,last_day\n1,F,S,K,10,2024-01-01,2025-12-31",
        prices_da=lmps,
        prices_rt=lmps,
        awards_da=series("account,kind,pnode,mw,source", [f"V,utc,K,{flow_mw},S"], day=day),
    )
    return publish(folder / "case", folder / "ws", day.date, ["settle"])


def test_shortfalls_and_excess_carry_forward_within_the_planning_year(tmp_path):
    march, april, may, june = (date(2024, month, 1) for month in (3, 4, 5, 6))
    query = """select month(operating_day), -sum(amount) from ledger where line_item = 2212
        group by 1 having sum(amount) <> 0 order by 1"""
    for month, flow_mw in ((march, 11), (april, 6), (may, 12), (june, 20)):
        workspace = congested(tmp_path, month, flow_mw)
        months.follow_bills(workspace, month)
    # April is $96 short. March's $24 and May's $48 repay it; June begins another year.
    assert rows(workspace, query) == [(4, 24), (5, 48)]
    congested(tmp_path, march, 13)
    months.follow_bills(workspace, march)
    assert rows(workspace, query) == [(4, 72), (5, 24)]
