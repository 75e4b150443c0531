"""One series, written in every unit, interval and stamp, gives one bill."""

import random
from datetime import UTC, timedelta
from decimal import Decimal
from itertools import product
from zoneinfo import ZoneInfo

import pytest

import twosettle
from tests.inputs.exports import ZONE
from tests.support.cases import DAY, series, write_case
from tests.support.reading import AUTUMN, SPRING
from twosettle.market_time import OperatingDay

SECOND = timedelta(seconds=1)
UNITS = {"mwh": (1, True), "Usage (kWh)": (1000, True), "MW": (1, False), "kW": (1000, False)}


def clock(moment_utc, zone=ZONE):
    return moment_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(zone))


def old_clock(end_utc):
    """An end as the clock that ran before it would show it."""
    return clock(end_utc - SECOND).replace(tzinfo=None) + SECOND


def same_date(end_utc, midnight):
    return f"{clock(end_utc - SECOND):%F}," + f"{old_clock(end_utc):%R}".replace("00:00", midnight)


# Each heading, the cells for a start and an end, and whether `stamps = "end"` must be set.
STAMPS = [
    ("start", lambda start, _: clock(start).isoformat(), False),
    ("start", lambda start, _: f"{clock(start):%F %R}", False),
    ("Start (GMT)", lambda start, _: f"{start:%F %R}", False),
    ("end", lambda _, end: f"{clock(end):%F %R}", False),
    ("Interval End (EPT)", lambda _, end: f"{old_clock(end):%F %R}", False),
    ("interval_end_utc", lambda _, end: f"{end:%F %T}", False),
    ("End (EST)", lambda _, end: f"{clock(end, 'Etc/GMT+5'):%d-%b-%Y %I:%M %p}", False),
    ("hour_ending", lambda _, end: clock(end).isoformat(), False),
    ("date,time", lambda _, end: same_date(end, "24:00"), True),
    ("date,time", lambda _, end: same_date(end, "00:00"), True),
]


def powers(rng, hourly_mw, minutes):
    """MW in each interval, which vary within the hour and keep its mean."""
    for mw in hourly_mw:
        swings = [Decimal(rng.randrange(-40, 40)) * Decimal("0.012") for _ in range(60 // minutes)]
        swings[-1] -= sum(swings)
        yield from (mw + swing for swing in swings)


def write_meter(case, name, day, mws, minutes, unit, stamp):
    heading, spell, is_told = stamp
    scale, is_energy = UNITS[unit]
    step, lines = timedelta(minutes=minutes), [f"{heading},account,kind,pnode,{unit}"]
    for index, mw in enumerate(mws):
        start = day.start_utc + index * step
        value = mw * scale * minutes / 60 if is_energy else mw * scale
        lines.append(f"{spell(start, start + step)},{name},load,1,{value:f}")
    (case / "meters").mkdir(exist_ok=True)
    (case / "meters" / f"{'told' * is_told}{name}.csv").write_text("\n".join(lines))


def priced_case(folder, day, prices, minutes, toml=""):
    rows = series(
        "pnode,energy,congestion,loss", lambda i: [f"1,{prices[i]},0,0"], day=day, minutes=minutes
    )
    case = write_case(folder, prices_rt=rows)
    (case / "market.toml").write_text(f'{toml}\n[[files]]\npath = "told*"\nstamps = "end"\n')
    return case


def hourly_bills(case, day):
    bills = {}
    for start, account, _, amount in twosettle.settle(case, day.date)["line_items"].iter_rows():
        bills.setdefault(account, {})[start] = amount
    return bills


@pytest.mark.parametrize("date", [DAY.date, SPRING, AUTUMN])
def test_every_spelling_gives_the_bill_worked_by_hand(tmp_path, date):
    day, rng = OperatingDay(date, ZONE), random.Random(date.toordinal())
    # Whole twelfths, so that every unit can write them exactly; and amounts of whole cents.
    hourly_mw = [Decimal(rng.randrange(60, 900)) * Decimal("0.12") for _ in day.hours()]
    prices = [rng.randrange(10, 200) for _ in day.hours()]
    case = priced_case(tmp_path, day, prices, 60)
    # Each stamp meets each interval, and the units take turns.
    pairs = enumerate(product((60, 30, 15, 5), STAMPS), date.month)
    forms = [(minutes, list(UNITS)[n % 4], stamp) for n, (minutes, stamp) in pairs]
    for number, (minutes, unit, stamp) in enumerate(forms):
        write_meter(case, f"A{number}", day, powers(rng, hourly_mw, minutes), minutes, unit, stamp)

    by_hand = {hour: mw * p for hour, mw, p in zip(day.hours(), hourly_mw, prices, strict=True)}
    bills = hourly_bills(case, day)
    assert [form for n, form in enumerate(forms) if bills[f"A{n}"] != by_hand] == []


def test_a_longer_interval_is_flat_under_five_minute_balancing(tmp_path):
    day, rng = OperatingDay(AUTUMN, ZONE), random.Random(5)
    halves = [Decimal(rng.randrange(1, 900)) * Decimal("0.12") for _ in range(50)]
    prices = [rng.randrange(10, 200) for _ in day.intervals()]
    case = priced_case(tmp_path, day, prices, 5, 'balancing = "five_minute"')
    forms = list(product((30, 15, 5), UNITS))
    for number, (minutes, unit) in enumerate(forms):
        mws = [mw for mw in halves for _ in range(30 // minutes)]
        write_meter(case, f"A{number}", day, mws, minutes, unit, STAMPS[-1 - number % 10])

    amounts = [halves[index // 6] * price / 12 for index, price in enumerate(prices)]
    by_hand = {hour: sum(amounts[12 * n : 12 * n + 12]) for n, hour in enumerate(day.hours())}
    assert hourly_bills(case, day) == {f"A{n}": by_hand for n in range(len(forms))}
