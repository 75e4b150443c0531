"""`serve` through a month end and a clock change, with faults at seeded times.

The short form is two days. `TWOSETTLE_SOAK=SEED:MINUTES` runs a week instead, in which calm
spells are priced every so many minutes. With 5, every scheduled run takes place.
"""

import os
import random
from datetime import date, time, timedelta

import pytest

from tests.soak import faults
from tests.soak.market import deliveries, write_market
from tests.soak.simulation import Simulation, leave_prefect_out
from tests.support.workspaces import publish, rows
from twosettle import alarms, clock
from twosettle.market_time import HOUR, INTERVAL, OperatingDay
from twosettle.operations import months, timeline, watchdog
from twosettle.store import Workspace
from twosettle.store.verify import verify

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

CLOCK_CHANGE = OperatingDay(date(2020, 11, 1), "America/New_York")
OCTOBER = date(2020, 10, 1)
# Hours at which a fault of up to two hours meets no daily job, so that each alarm has one cause.
FREE_HOURS = (2, 7, 12, 15, 17, 21)


def short_plan(rng):
    days = [CLOCK_CHANGE.shifted(-1), CLOCK_CHANGE]
    live = [
        (faults.load_45_s_late, days[0].end_utc - HOUR),
        (faults.load_stops_and_catches_up, days[0].end_utc),  # through midnight
        (faults.price_is_killed, days[1].start_utc + 2 * HOUR + rng.randint(1, 6) * INTERVAL),
    ]
    daily = [(faults.meters_miss_the_bill, days[1])]
    return days, days[0].end_utc - 2 * HOUR, live, daily


def week_plan(rng):
    days = [CLOCK_CHANGE.shifted(n) for n in range(-3, 4)]
    slots = [day.clock_to_utc(time(hour)) for day in days for hour in FREE_HOURS]
    kinds = (*faults.LIVE, *faults.LIVE[:-1], *[faults.price_is_killed] * 4)
    chosen = rng.sample(slots, len(kinds))
    live = [
        (kind, at + rng.randint(1, 3) * INTERVAL) for kind, at in zip(kinds, chosen, strict=True)
    ]
    live.append((faults.load_stops_and_catches_up, rng.choice(days[:-1]).end_utc))
    mornings = (faults.settle_is_killed, faults.meters_miss_the_bill, faults.a_meter_is_corrected)
    noons = (faults.clear_is_killed, faults.bids_are_late, faults.sweep_is_killed)
    daily = [
        pair
        for kinds in (mornings * 2, noons * 2)
        for pair in zip(kinds, rng.sample(days[1:], 6), strict=True)
    ]
    return days, days[0].start_utc + HOUR, live, daily


def test_serve_bills_as_a_batch_does_and_each_fault_is_heard_once(tmp_path, monkeypatch):
    asked = os.environ.get("TWOSETTLE_SOAK")
    seed, calm_minutes = map(int, (asked or "1:10000").split(":"))
    rng = random.Random(seed)
    days, first_utc, live, daily = (week_plan if asked else short_plan)(rng)
    last_utc = days[-1].shifted(1).clock_to_utc(time(9, 5))
    case, workspace = write_market(tmp_path / "case", days), Workspace(tmp_path / "w")
    world = Simulation(case, workspace.path, deliveries(days, seed).values(), first_utc, last_utc)
    monkeypatch.setattr(clock, "now_utc", lambda: world.now_utc)
    monkeypatch.setattr(clock, "sleep", world.sleep)
    leave_prefect_out(monkeypatch.setattr)
    injected = [kind(world, when, rng) for kind, when in live + daily]

    calm = timedelta(minutes=calm_minutes)
    visits = {first_utc + n * calm for n in range((last_utc - first_utc) // calm + 1)}
    visits |= {
        run.scheduled_utc
        for run in world.waiting
        if calm == INTERVAL or not timeline.is_live(run.job)
    }
    if calm > INTERVAL:
        world.waiting = [
            run for run in world.waiting if run.job != "integrate" or run.scheduled_utc.hour == 6
        ]
    actions = {at: action for fault in injected for at, action in fault.actions.items()}
    workspace.open()
    world.advance(first_utc)
    world.serve()
    for moment_utc in sorted({*visits, *actions, *(at for f in injected for at in f.visits)}):
        world.advance(moment_utc)
        actions.get(moment_utc, lambda: None)()
        world.visit(moment_utc)

    said = alarms.history(workspace.path)[::-1]
    print(*(f"{message.sent_utc} {message.text}" for message in said), sep="\n")
    print(f"{len(world.started)} runs, {len(injected)} faults")
    raised = [message for message in said if message.kind == "alarm"]
    for fault in injected:
        heard = [m.text for m in raised if fault.first_utc <= m.sent_utc <= fault.last_utc]
        assert [fault.says in text for text in heard if fault.says] == [True] * len(heard), fault
        assert len(heard) == bool(fault.says), fault
    assert len(raised) == sum(bool(fault.says) for fault in injected)
    assert sum(message.kind == "all_clear" for message in said) == len(raised)
    assert (world.fates, watchdog.overdue(workspace)) == ({}, [])

    for day in days:
        batch = publish(case, tmp_path / "batch", day.date)
    months.end_month(batch, OCTOBER)
    bills = (
        "select operating_day, account, line_item, amount from bills where amount != 0 order by all"
    )
    assert rows(workspace, bills) == rows(batch, bills)
    assert len({day for day, *_ in rows(batch, bills)}) == len(days)
    corrected = {fault.corrects.date for fault in injected if fault.corrects}
    versions = "select operating_day, max(version) from ledger where stage = 'settle' group by 1"
    assert dict(rows(workspace, versions)) == {d.date: 1 + (d.date in corrected) for d in days}
    assert rows(workspace, "select month from closed_months") == [(OCTOBER,)]
    assert verify(workspace).problems == []
