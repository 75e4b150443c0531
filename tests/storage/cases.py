"""A battery on one bus, beside 300 MW at $20, 200 MW at $60 and 300 MW at $100."""

from tests.independent.storage import storage_faults
from tests.market.markets import ONE_BUS, PLAIN, Market, demand, load, units
from tests.support.cases import write_case

FLEET = units(
    "G1,A,0,300,20,self_committed",
    "G2,A,0,200,60,self_committed",
    "G3,A,0,300,100,self_committed",
    columns="status",
)
# Room to charge at $20 in hours 0 and 1 alone, and a peak at $100 in hour 18.
DAY_MW = [200, 200, *[350] * 16, 600, *[350] * 5]
FLAT_MW = [200] * 24


def battery(**cells):
    row = {"unit": "BAT", "account": "BAT", "bus": "A", "max_charge_mw": 50}
    row |= {"max_discharge_mw": 50, "max_mwh": 100, "charge_efficiency": 0.8} | cells
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}"


def by_interval(hourly_mw, changes=None):
    """`changes` maps a range of intervals to its MW."""
    mw = [own for own in hourly_mw for _ in range(12)]
    for span, own in (changes or {}).items():
        mw[span.start : span.stop] = [own] * len(span)
    return mw


def tables(hourly_mw=DAY_MW, changes=None, **more):
    usual = {"buses": ONE_BUS, **FLEET, "storage": battery(), "bids": demand(hourly_mw)}
    return usual | {"rt_load": load(by_interval(hourly_mw, changes))} | more


def cleared(folder, hourly_mw=DAY_MW, changes=None, settings=None, **more):
    run = Market(
        folder, {"load_case_bias": 0} | (settings or {}), **tables(hourly_mw, changes, **more)
    )
    assert storage_faults(run.inputs, run.clear().last, "da") == []
    return run


def priced(folder, intervals, *terms, **more):
    run = cleared(folder, *terms, **more).price(intervals)
    assert storage_faults(run.inputs, run.last, "rt") == []
    return run


def levels(run):
    return run.column("storage_schedules", "stored_mwh")


def case(folder, *terms, settings=None, **more):
    usual = PLAIN | {"meters": "dispatch", "load_case_bias": 0, "balancing": "five_minute"}
    return write_case(folder, usual | (settings or {}), **tables(*terms, **more))
