"""No needless harm, no foreknowledge, and one result however a day is divided into runs."""

import io
import math
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

from tests.independent.harm import late_starts
from tests.independent.rows import by_start, rows
from tests.independent.unit_limits import unit_faults
from tests.market.markets import ONE_BUS, PLAIN, demand, load, units
from tests.real_time.random_days import INTERVALS, RandomDay
from tests.real_time.test_dispatch import FLEET, without
from tests.real_time.test_look_ahead import BLIND, TIMES
from tests.support.cases import DAY, day_inputs
from twosettle.real_time import appended, last_interval, price
from twosettle.tables import Results

STARTS = DAY.intervals()


def assert_same(first, second):
    assert first.tables.keys() == second.tables.keys()
    for name, table in first.tables.items():
        assert table.sort(pl.all()).equals(second[name].sort(pl.all())), name


def needless_harm(day, results):
    """Each interval of shedding or overload, with an idle unit that had time to mend it.

    On a ring of equal lines, a unit relieves an overload exactly if it is at the receiving end
    while a unit at the sending end has room to come down.
    """
    schedules = by_start(results["schedules"])
    shed = {row["start_utc"] for row in rows(results["shortfalls"], kind="unserved")}
    overloads = by_start(results["binding_constraints"].filter(pl.col("violation_mw") > 0.01))
    bus_of = {unit["unit"]: unit["bus"] for unit in day.units}
    before = [{unit["unit"]: unit.get("initial_h", 1) > 0 for unit in day.units}] + [
        {row["unit"]: row["online"] for row in schedules[start]} for start in STARTS[: day.surprise]
    ]
    for index in range(day.surprise, INTERVALS):
        now = {row["unit"]: row for row in schedules[STARTS[index]]}
        room = {bus_of[name] for name, row in now.items() if row["mw"] > row["min_mw"] + 0.01}
        ends = [
            row["facility"][:: 1 if row["direction"] == "forward" else -1]
            for row in overloads[STARTS[index]]
        ]
        for unit in day.units[:-1]:
            name, in_time = (
                unit["unit"],
                index - day.surprise >= math.ceil(unit["start_time_h"] * 12),
            )
            helps = STARTS[index] in shed and not ends
            helps |= len(ends) == 1 and ends[0][0] in room and ends[0][1] == unit["bus"]
            # It may have stopped, and be resting, before anyone could know.
            resting = not before[-1][name] and any(online[name] for online in before)
            idle = not now[name]["online"] and now[name]["max_mw"] > 0
            if helps and idle and in_time and not resting:
                yield name, index


@pytest.mark.parametrize("seed", range(4))
def test_no_harm_is_done_while_a_unit_that_could_mend_it_stands_idle(tmp_path, seed):
    day = RandomDay(seed, tmp_path, plain=True)
    inputs = day.inputs(seed + 1)
    results = price(inputs, day.upstream, through_utc=STARTS[INTERVALS])
    assert list(needless_harm(day, results)) == []
    both = Results({"schedules": pl.concat([day.upstream["schedules"], results["schedules"]])})
    assert unit_faults(inputs, both, "rt", STARTS[INTERVALS]) == []
    # Nothing is added before the surprise, or sooner after it than the unit can start.
    lead = {
        unit["unit"]: max(math.ceil(unit.get("start_time_h", 0) * 12) - 1, 0) for unit in day.units
    }
    was_on = results["schedules"].with_columns(before=pl.col("online").shift().over("unit"))
    for row in rows(was_on, committed_by="real_time", before=False):
        assert STARTS.index(row["start_utc"]) >= day.surprise + lead[row["unit"]]


def test_that_check_finds_the_harm_of_not_looking_ahead(tmp_path):
    day = RandomDay(0, tmp_path, plain=True)
    inputs = day.inputs(1)
    blind = inputs.settings.model_copy(update={"commitment_horizon_min": 0})
    results = price(replace(inputs, settings=blind), day.upstream, through_utc=STARTS[INTERVALS])
    assert list(needless_harm(day, results))


@pytest.fixture(scope="module", params=range(3))
def eventful(request, tmp_path_factory):
    """A day with ramps, losses, reserve, an order and a control error."""
    day = RandomDay(request.param, tmp_path_factory.mktemp("eventful"), plain=False)
    inputs = day.inputs(1)
    return day, inputs, price(inputs, day.upstream, through_utc=STARTS[INTERVALS])


def test_no_start_is_late_or_breaks_a_unit_limit(eventful):
    day, inputs, results = eventful
    both = Results({"schedules": pl.concat([day.upstream["schedules"], results["schedules"]])})
    assert late_starts(inputs, results) + unit_faults(inputs, both, "rt", STARTS[INTERVALS]) == []


def test_a_late_start_is_found(market):
    """40 MW go unserved from 00:05, and the turbine could be online at 00:15."""
    tables = units("G,A,0,100,20", "CT,A,20,100,60,0.25,2,-9,0,500", columns=TIMES)
    run = market(BLIND, **tables, bids=demand(90), rt_load=load([90, 140])).clear().price(6)
    seeing = replace(run.inputs, settings=type(run.inputs.settings)())
    assert late_starts(seeing, run.last) == [("late_start", "CT", start) for start in STARTS[3:6]]


def test_another_future_changes_nothing_before_it(eventful):
    day, _, one = eventful
    other = price(day.inputs(2), day.upstream, through_utc=STARTS[day.surprise + 1])
    before = pl.col("start_utc") < STARTS[day.surprise]
    for name in ("schedules", "lmps", "reserve_awards", "reserve_prices", "emergency_notices"):
        assert one[name].filter(before).equals(other[name].filter(before)), name
    then = [own["schedules"].filter(start_utc=STARTS[day.surprise]) for own in (one, other)]
    assert not then[0].equals(then[1])


def stored(results):
    files = {name: io.BytesIO() for name in results.tables}
    for name, file in files.items():
        results[name].write_parquet(file)
    return Results({name: pl.read_parquet(file.getvalue()) for name, file in files.items()})


def in_pieces(inputs, upstream, ends, **options):
    pieces = [Results()]
    for end in ends:
        resume = stored(last_interval(pieces[-1]))
        pieces.append(price(inputs, upstream, resume=resume, through_utc=STARTS[end], **options))
    return appended(*pieces)


@pytest.mark.parametrize("seed", range(2))
def test_a_resumed_day_repeats_an_unbroken_one(tmp_path, seed):
    day = RandomDay(seed, tmp_path, plain=False)
    inputs, gap = day.inputs(1), day.draw.randint(1, INTERVALS - 4)
    failed = dict.fromkeys(STARTS[gap : gap + 3], "a feed is late")
    whole = price(inputs, day.upstream, through_utc=STARTS[INTERVALS], failed_intervals=failed)
    ends = sorted({gap, gap + 1, INTERVALS, *day.draw.sample(range(1, INTERVALS), 6)})
    assert_same(whole, in_pieces(inputs, day.upstream, ends, failed_intervals=failed))


def test_the_first_interval_falls_back_on_yesterdays_last(tmp_path):
    yesterday = DAY.shifted(-1)
    late = day_inputs(
        tmp_path / "a",
        PLAIN,
        day=yesterday,
        buses=ONE_BUS,
        **FLEET,
        rt_load=load(150, day=yesterday),
    )
    first = price(late, Results(), through_utc=yesterday.intervals()[1])
    # The state is moved to 23:50, to save pricing the whole day.
    state = first["rt_state"].with_columns(start_utc=pl.lit(yesterday.intervals()[-2]))
    last = price(late, Results(), resume=Results({"rt_state": state}))
    inputs = day_inputs(
        tmp_path / "b", PLAIN, buses=ONE_BUS, **FLEET, rt_load=without(load(50), 0, 1)
    )
    upstream = Results({"prior_unit_states": last["unit_states"]})
    today = price(inputs, upstream, resume=stored(last), through_utc=STARTS[3])
    assert today["lmps"].sort("start_utc")["lmp"].to_list() == [50, 50, 20]
    assert today["rt_intervals"]["priced_from_utc"][0] == STARTS[0] - timedelta(minutes=5)
