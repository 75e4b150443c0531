"""The checker passes a schedule made by hand, and catches each fault planted in it."""

import polars as pl
import pytest

from tests.independent.network_limits import network_faults
from tests.independent.rows import periods
from tests.independent.unit_limits import unit_faults
from tests.support.cases import DAY, day_inputs, series
from twosettle.contracts import result_contracts
from twosettle.tables import Results

BASE = {
    "unit": "BASE",
    "account": "G",
    "bus": "A",
    "min_mw": 40,
    "max_mw": 110,
    "ramp_mw_per_min": 0.5,
    "min_run_h": 4,
    "min_down_h": 2,
    "start_time_h": 1,
    "initial_h": 10,
    "initial_mw": 100,
    "status": "economic",
    "max_daily_mwh": "",
}
both_markets = pytest.mark.parametrize("market", ["da", "rt"])


def case(folder, *, limits="60,120", r_pu=0, more=None, **changes):
    """One unit sends 100 MW over two equal lines."""
    unit = BASE | changes
    return day_inputs(
        folder,
        buses="bus,zone\nA,Z\nB,Z",
        branches="branch,from_bus,to_bus,x_pu,r_pu,limit_mw,emergency_limit_mw\n"
        f"L1,A,B,0.1,{r_pu},{limits}\nL2,A,B,0.1,{r_pu},,",
        units=f"{','.join(unit)}\n{','.join(map(str, unit.values()))}",
        rt_load=series("account,pnode,mw", ["L,B,100"]),
        **more or {},
    )


def published(inputs, market, mw=lambda period: 100, **tables):
    """`mw` gives the unit's output, None being offline. Further rows repeat in every period."""
    starts = periods(inputs, market)
    schedule = [
        {"start_utc": start, "unit": "BASE", "online": mw(n) is not None, "mw": mw(n) or 0}
        for n, start in enumerate(starts)
    ]
    tables["awards"] = {"kind": "demand", "pnode": "B", "mw": 100}
    listed = {name: [row | {"start_utc": s} for s in starts] for name, row in tables.items()}
    frames = {}
    for name, table in (listed | {"schedules": schedule}).items():
        blank = result_contracts()[name].empty()
        given = pl.DataFrame(table).with_columns(market=pl.lit(market))
        frames[name] = pl.concat([blank, given], how="diagonal_relaxed")
    return Results(frames)


def kinds(faults):
    return {kind for kind, _, _ in faults}


@both_markets
def test_a_sound_schedule_passes(tmp_path, market):
    inputs = case(tmp_path)
    reserve = {"resource": "BASE", "product": "synchronized", "mw": 5}
    results = published(inputs, market, reserve_awards=reserve)
    assert unit_faults(inputs, results, market) == []
    assert network_faults(inputs, results, market) == []


@both_markets
@pytest.mark.parametrize(
    ("fault", "changes", "mw"),
    [
        ("maximum", {"max_mw": 99.99}, lambda n: 100),
        ("maximum", {"status": "must_run"}, lambda n: 100),
        ("minimum", {"min_mw": 100.01}, lambda n: 100),
        ("status", {"status": "self_committed", "initial_h": ""}, lambda n: None),
        ("ramp", {}, lambda n: 100 if n < 5 else 69),
        ("ramp", {"initial_mw": 69}, lambda n: 69 if n < 5 else 100),
        ("initial_ramp", {"initial_mw": 69}, lambda n: 100),
        ("initial_stop_ramp", {}, lambda n: None),
        ("start_ramp", {"initial_h": -5}, lambda n: None if n < 5 else 71),
        ("stop_ramp", {}, lambda n: 100 if n < 5 else None),
        ("min_run", {"initial_h": -5}, lambda n: 40 if 2 <= n < 5 else None),
        ("min_run", {"initial_h": 1, "initial_mw": 40}, lambda n: 40 if n < 2 else None),
        ("min_down", {"initial_mw": 40}, lambda n: None if n == 5 else 40),
        ("min_down", {"initial_h": -1}, lambda n: 40),
        ("daily_energy", {"max_daily_mwh": 2399}, lambda n: 100),
    ],
)
def test_a_broken_unit_limit_is_caught(tmp_path, market, fault, changes, mw):
    inputs = case(tmp_path, **changes)
    assert kinds(unit_faults(inputs, published(inputs, market, mw), market)) == {fault}


@pytest.mark.parametrize(
    ("fault", "product", "held_mw", "mw"),
    [
        ("reserve_ramp", "synchronized", 5.1, 100),
        ("reserve_ramp", "secondary", 15.1, 80),
        ("reserve_ramp", "non_synchronized", 5, None),
        ("reserve_headroom", "secondary", 10.1, 100),
        ("reserve_eligibility", "non_synchronized", 5, 100),
    ],
)
def test_reserve_that_cannot_be_delivered_is_caught(tmp_path, fault, product, held_mw, mw):
    inputs = case(tmp_path, initial_h="")
    award = {"resource": "BASE", "product": product, "mw": held_mw}
    results = published(inputs, "da", lambda n: mw, reserve_awards=award)
    assert kinds(unit_faults(inputs, results, "da")) == {fault}


@pytest.mark.parametrize(
    ("faults", "first", "cause"),
    [
        (set(), 11, "capacity"),
        ({"start_time"}, 10, "capacity"),
        ({"start_without_cause"}, 11, None),
    ],
)
def test_a_real_time_start_needs_time_and_a_cause(tmp_path, faults, first, cause):
    inputs = case(tmp_path, initial_h=-5)
    schedules = published(inputs, "rt", lambda n: 40 if n >= first else None)["schedules"]
    why = {"committed_by": pl.lit("real_time"), "committed_for": pl.lit(cause, pl.String)}
    results = Results({"schedules": schedules.with_columns(**why)})
    assert kinds(unit_faults(inputs, results, "rt")) == faults


def test_a_cancelled_day_ahead_commitment_is_caught(tmp_path):
    inputs = case(tmp_path, initial_mw=40)
    cleared, dispatched = published(inputs, "da"), published(inputs, "rt", lambda n: None)
    both = Results({"schedules": pl.concat([cleared["schedules"], dispatched["schedules"]])})
    assert kinds(unit_faults(inputs, both, "rt")) == {"cancelled"}


def test_a_missing_schedule_row_is_caught(tmp_path):
    inputs = case(tmp_path)
    results = Results({"schedules": published(inputs, "da")["schedules"][1:]})
    assert unit_faults(inputs, results, "da") == [("missing", "BASE", DAY.start_utc)]


@both_markets
@pytest.mark.parametrize(
    ("fault", "changes"),
    [
        ("base_flow", {"limits": "49,120"}),
        ("contingency_flow", {"limits": "60,99"}),
        ("contingency_flow", {"limits": "60,"}),
        ("balance", {"r_pu": 0.01}),
    ],
)
def test_an_unreported_overload_or_unsupplied_loss_is_caught(tmp_path, market, fault, changes):
    inputs = case(tmp_path, **changes)
    assert kinds(network_faults(inputs, published(inputs, market), market)) == {fault}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, set()),
        ({"violation_mw": 4}, {"misreported_flow", "contingency_flow"}),
        ({"flow_mw": 99}, {"misreported_flow"}),
        ({"direction": "reverse"}, {"misreported_flow", "contingency_flow"}),
    ],
)
def test_an_overload_passes_only_when_it_is_truly_reported(tmp_path, changes, expected):
    inputs = case(tmp_path, limits="60,95")
    report = {"facility": "L1", "contingency": "L2", "direction": "forward"}
    report |= {"limit_mw": 95, "flow_mw": 100, "violation_mw": 5} | changes
    results = published(inputs, "da", binding_constraints=report)
    assert kinds(network_faults(inputs, results, "da")) == expected


def test_a_limit_that_the_operator_lowered_is_held_in_real_time(tmp_path):
    controls = f"facility,start,control_share\nL1,{DAY.label(DAY.start_utc)},0.8"
    inputs = case(tmp_path, limits="60,130", more={"constraint_controls": controls})
    assert network_faults(inputs, published(inputs, "da"), "da") == []
    assert kinds(network_faults(inputs, published(inputs, "rt"), "rt")) == {"base_flow"}


@pytest.mark.parametrize(("flow_mw", "expected"), [(50, set()), (49, {"flowgate_flow"})])
def test_a_flowgates_flow_is_confirmed(tmp_path, flow_mw, expected):
    gates = series("facility,account,entitlement_mw,shadow_price", ["L2,NEXT,10,5"])
    inputs = case(tmp_path, more={"flowgates": gates})
    report = {"kind": "flowgate", "facility": "L2", "flow_mw": flow_mw}
    results = published(inputs, "rt", binding_constraints=report)
    assert kinds(network_faults(inputs, results, "rt")) == expected


def test_a_shifter_that_cannot_move_is_caught_moving(tmp_path):
    inputs = case(tmp_path)
    results = published(inputs, "da", branch_flows={"branch": "L2", "shift_deg": 0.1})
    assert kinds(network_faults(inputs, results, "da")) == {"shifter_range"}
