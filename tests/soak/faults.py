"""What goes wrong in a soak. Each fault is given a moment, and returns what it should cause."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta

from tests.soak.market import load_file
from tests.soak.simulation import HANGS
from twosettle.market_time import INTERVAL, OperatingDay

MINUTE = timedelta(minutes=1)


@dataclass
class Injected:
    """Between the two times there is one alarm that says this, or with None no alarm at all."""

    says: str | None
    first_utc: datetime
    last_utc: datetime
    visits: list[datetime] = field(default_factory=list)
    actions: dict = field(default_factory=dict)
    corrects: OperatingDay | None = None


def _closely(says, at, minutes, **more):
    """Every five-minute run of the span takes place."""
    visits = [at + n * INTERVAL for n in range(-1, minutes // 5 + 1)]
    return Injected(says, at, visits[-1] + 2 * MINUTE, visits, **more)


def _load_files(world, at, count):
    paths = {load_file(at + (n - 1) * INTERVAL) for n in range(count)}
    return [file for file in world.files if file.path in paths]


def _file(world, path):
    return next(file for file in world.files if file.path == path)


def load_45_s_late(world, at, rng):
    for file in _load_files(world, at, 2):
        file.at_utc += timedelta(seconds=45)
    return _closely(None, at, 5)


def load_stops_and_catches_up(world, at, rng, count=None):
    count = count or rng.randint(2, 3)
    for file in _load_files(world, at, count):
        file.at_utc = at + count * INTERVAL
    return _closely("rt_load is incomplete", at, 5 * count)


def load_stops_for_longer_than_a_fallback_may_last(world, at, rng):
    return load_stops_and_catches_up(world, at, rng, count=17)


def load_is_lost_for_good(world, at, rng):
    for file in _load_files(world, at, 2):
        world.files.remove(file)
    return _closely("rt_load is incomplete", at, 10)


def price_is_killed(world, at, rng):
    world.fates["price", at] = rng.randint(1, 25)
    return _closely("killed by signal 9", at, 0)


def price_hangs(world, at, rng):
    world.fates["price", at] = HANGS
    return _closely("no real-time price", at, 15)  # the watchdog is first. Its end is an update


def scheduler_falls_silent(world, at, rng):
    world.waiting = [r for r in world.waiting if not at <= r.scheduled_utc < at + 20 * MINUTE]
    return _closely("no real-time price", at, 20)


def serve_is_killed(world, at, rng):
    def kill():
        world.supervisor = None

    back = at + rng.randint(12, 20) * INTERVAL
    world.fates["price", at] = HANGS  # it is under way at the time
    actions = {at + MINUTE: kill, back: world.serve}
    visits = [at - INTERVAL, at, back + MINUTE]  # the first makes up the calm spell's prices
    return Injected("without being stopped", at, back + 2 * MINUTE, visits, actions)


LIVE = (
    load_45_s_late,
    load_stops_and_catches_up,
    load_is_lost_for_good,
    price_is_killed,
    price_hangs,
    scheduler_falls_silent,
    serve_is_killed,
    load_stops_for_longer_than_a_fallback_may_last,
)


def _killed(job, clock):
    def is_killed(world, day, rng):
        at = day.clock_to_utc(clock)
        world.fates[job, at] = rng.randint(1, 25)
        return Injected("killed by signal 9", at, at + 5 * MINUTE)

    return is_killed


clear_is_killed = _killed("clear", time(11))
settle_is_killed = _killed("settle", time(6))
sweep_is_killed = _killed("sweep", time(20))


def bids_are_late(world, day, rng):
    at = day.clock_to_utc(time(11))
    _file(world, f"bids/{day.shifted(1)}.csv").at_utc = at + 15 * MINUTE
    return Injected(None, at, at + 25 * MINUTE)


def meters_miss_the_bill(world, day, rng):
    at = day.clock_to_utc(time(6))
    _file(world, f"meters/{day.shifted(-1)}.csv").at_utc = at + timedelta(hours=rng.randint(2, 12))
    return Injected("meters", at, at + 25 * MINUTE)


def a_meter_is_corrected(world, day, rng):
    first, at = _file(world, f"meters/{day.shifted(-1)}.csv"), day.clock_to_utc(time(19))
    text = f"{first.text.rsplit(',', 1)[0]},{rng.randint(40, 50)}\n"
    world.files.append(replace(first, at_utc=at, text=text))
    return Injected(None, at, at, corrects=day.shifted(-1))
