"""The estimator on networks small enough to work by hand."""

import polars as pl
import pytest

from tests.support.cases import DAY, series
from tests.support.two_buses import MARKET, POSITIONS, changed
from twosettle.checks import failing_rows
from twosettle.estimation import estimate
from twosettle.tables import Results

FIRST, SECOND = DAY.intervals()[:2]
START = DAY.label(FIRST)
LINE = "branch,from_bus,to_bus,x_pu"
ENDS, UNITS = ("from", "to"), ("mw", "mvar")
FLOW = ["voltage_pu,A,1,0.01", "from_mw,AB,100,1", "from_mvar,AB,0,1"]


def telemetry(*readings, extra=""):
    return "\n".join(
        [f"start,kind,element,value,sigma{extra}", *(f"{START},{r}" for r in readings)]
    )


def first_estimate(folder, readings, settings=None, **tables):
    inputs = changed(folder, MARKET, settings, telemetry=telemetry(*readings), **tables)
    assert inputs.findings == ()
    return estimate(inputs, SECOND)


def column(results, table, name="mw"):
    return results[table][name].cast(pl.Float64).to_list()


def flagged(results):
    return {warning.check: warning.message for warning in results.warnings}


def test_without_telemetry_there_is_no_estimate(tmp_path):
    assert estimate(changed(tmp_path, MARKET)) == Results()


def test_losses_are_i_squared_r_and_half_fall_in_each_zone(tmp_path):
    # 1 per unit of current through 0.02 per unit of resistance loses 2 MW.
    branches = f"{LINE},r_pu\nAB,A,B,0.1,0.02"
    results = first_estimate(tmp_path, [*FLOW, "unit_mw,G,130,1"], branches=branches)
    assert column(results, "estimated_bus_loads") == [30, 98]
    assert column(results, "estimated_zone_losses", "loss_mw") == [1, 1]
    assert column(results, "estimated_flows", "to_mvar") == [10]
    assert results.warnings == ()


def test_two_readings_of_one_flow_are_weighted_by_their_accuracy(tmp_path):
    # (100 / 1 + 105 / 4) / (1 + 1 / 4) = 101
    results = first_estimate(tmp_path, [*FLOW, "to_mw,AB,-105,2", "unit_mw,G,101,1"])
    assert column(results, "estimated_flows", "from_mw") == [101]
    assert column(results, "estimates", "objective") == pytest.approx([1 + 4])


def test_a_tap_and_a_phase_shift_act_at_the_from_end(tmp_path):
    readings = ["voltage_pu,A,1.05,0.01", "from_mw,AB,0,1", "from_mvar,AB,0,1", "unit_mw,G,0,1"]
    results = first_estimate(
        tmp_path, readings, branches=f"{LINE},tap,shift_deg\nAB,A,B,0.1,1.05,10"
    )
    assert results["estimated_buses"].select("voltage_pu", "angle_deg").row(1) == (1, -10)


@pytest.mark.parametrize(("shifts", "angles"), [((-90, 0), [90, 90]), ((150, 150), [-150, 60])])
def test_large_phase_shifts_are_no_bad_data(tmp_path, shifts, angles):
    idle = [f"{end}_{unit},{line},0,1" for end in ENDS for unit in UNITS for line in ("AB", "BC")]
    results = first_estimate(
        tmp_path,
        [*idle, *(f"voltage_pu,{bus},1,0.01" for bus in "ABC"), "unit_mw,G,0,1"],
        buses="bus,zone\nA,Z\nB,Z\nC,Z",
        branches=f"{LINE},shift_deg\nAB,A,B,0.05,{shifts[0]}\nBC,B,C,0.1,{shifts[1]}",
    )
    assert column(results, "estimated_buses", "angle_deg") == pytest.approx([0, *angles])
    assert results.warnings == ()


def test_a_load_that_only_magnified_errors_determine_is_filled_in(tmp_path):
    # A thousandth of B's load takes the metered way round, so 1 MW of error there is 1,000 MW.
    readings = ["voltage_pu,A,1,0.01", "load_mw,A,0,1", "from_mw,FAR,1,1", "from_mvar,FAR,0,1"]
    results = first_estimate(
        tmp_path,
        readings,
        {"max_filled_share": 1},
        branches=f"{LINE}\nAB,A,B,0.001\nFAR,A,B,1",
    )
    assert results["estimated_buses"]["filled"].to_list() == [False, True]
    assert column(results, "estimated_bus_loads")[1] < 150


def test_unobserved_buses_share_their_total_by_load_distribution_factors(tmp_path):
    results = first_estimate(
        tmp_path,
        [*FLOW, "unit_mw,G,100,1"],
        buses="bus,zone,base_load_mw\nA,West,\nB,East,10\nC,East,30",
        branches=f"{LINE}\nAB,A,B,0.1\nBC,B,C,0.1",
        aggregates="aggregate,kind,zone\nREST,residual,East",
        rt_load=series("account,pnode,mw", ["LSE,REST,80"]),
    )
    assert column(results, "estimated_bus_loads") == pytest.approx([0, 25, 75], abs=0.05)
    assert results["estimated_buses"]["filled"].to_list() == [False, True, True]
    assert "load_mw of B, load_mw of C" in flagged(results)["unobserved_filled"]


def test_an_import_is_not_mistaken_for_less_load(tmp_path):
    results = first_estimate(tmp_path, [*FLOW, "unit_mw,G,100,1", "tie_mw,B,40,1"])
    assert column(results, "estimated_bus_loads") == [0, 140]


def test_a_bus_known_to_have_no_load_exposes_a_bad_unit_meter(tmp_path):
    readings = [*FLOW, "to_mw,AB,-100,1", "unit_mw,G,150,1"]
    results = first_estimate(tmp_path, readings, buses="bus,zone,base_load_mw\nA,W,0\nB,E,100")
    assert column(results, "estimated_units") == [100]
    (warning,) = results.warnings
    assert "unit_mw of G was removed" in warning.message
    assert "150" not in warning.message  # every account's statement repeats it
    assert (warning.file, warning.row, warning.account) == ("telemetry.csv", 6, "GEN")


@pytest.mark.parametrize(
    ("unit_mw", "load_mw", "bad", "rival"),
    [(150, 0, "unit_mw", "load_mw of A"), (100, 50, "load_mw", "unit_mw of G")],
)
def test_readings_that_check_only_each_other_are_told_apart_by_expected_load(
    tmp_path, unit_mw, load_mw, bad, rival
):
    readings = [*FLOW, "to_mw,AB,-100,1", f"unit_mw,G,{unit_mw},1", f"load_mw,A,{load_mw},1"]
    removed = first_estimate(tmp_path, readings)["removed_readings"]
    assert removed.select("kind", "rival").rows() == [(bad, rival)]


@pytest.mark.parametrize(
    "tables",
    [
        {"equipment_status": f"start,kind,equipment,in_service\n{START},branch,AB,false"},
        {"outages": "kind,equipment,start\nbranch,AB,2024-07-01"},
    ],
    ids=["status", "outage"],
)
def test_a_bus_cut_off_from_every_source_is_dead(tmp_path, tables):
    results = first_estimate(tmp_path, ["voltage_pu,B,0,0.01", "unit_mw,G,30,1"], **tables)
    assert column(results, "estimated_bus_loads") == [30, 0]
    assert column(results, "estimated_buses", "voltage_pu") == [1, 0]


def test_each_island_is_estimated_by_itself(tmp_path):
    units = f"{MARKET['units']}\nH,GEN,B,0,50"
    results = first_estimate(
        tmp_path, ["unit_mw,G,30,1", "unit_mw,H,7,1"], units=units, branches=None
    )
    assert column(results, "estimated_bus_loads") == [30, 7]


@pytest.mark.parametrize(
    ("readings", "reason"),
    [
        (["voltage_pu,A,1,0.01"], "unobserved: load_mw of A, load_mw of B, unit_mw of G"),
        ([*FLOW, "unit_mw,G,5000,1"], "unit_mw of G is not plausible"),
        ([*FLOW, "unit_mw,G,1e300,1e-300"], "do not determine"),
        (["voltage_pu,A,0.2,0.01", "from_mw,AB,1,1", "unit_mw,G,1,1"], "pu of A"),
        (
            ["voltage_pu,A,1,0.01", "to_mw,AB,-5000,1", "to_mvar,AB,0,1", "unit_mw,G,1,1"],
            "converge around bus B",
        ),
        ([*FLOW, "to_mw,AB,-500,1", "injection_mw,A,100,1", "unit_mw,G,100,1"], "disagree"),
    ],
)
def test_a_failed_estimate_leaves_no_rows_and_is_flagged(tmp_path, readings, reason):
    results = first_estimate(tmp_path, readings, {"max_bad_readings": 0})
    assert not results.has("estimated_units")
    assert reason in results["estimates"]["failure"][0]
    assert reason in flagged(results)["estimate_failed"]


def test_a_stale_reading_is_left_out(tmp_path):
    fresh = [f"{reading},{START}" for reading in [*FLOW, "unit_mw,G,100,1"]]
    text = telemetry(*fresh, "to_mw,AB,-102,1,2024-07-09T23:54", extra=",measured")
    results = estimate(changed(tmp_path, MARKET, telemetry=text), SECOND)
    assert column(results, "estimated_flows", "from_mw") == [100]


def test_the_output_checks_of_an_estimate_can_fail(tmp_path):
    inputs = changed(tmp_path, MARKET, telemetry=telemetry(*FLOW, "unit_mw,G,100,1"))
    sound = estimate(inputs)
    loads = sound["estimated_bus_loads"]

    def details(check, **tables):
        return failing_rows(check, inputs, results=Results(sound.tables | tables))[
            "detail"
        ].to_list()

    assert details("state_estimates_balance") == details("state_estimates_are_complete") == []
    doubled = pl.concat([loads, loads])
    assert "by -100 MW" in details("state_estimates_balance", estimated_bus_loads=doubled)[0]
    assert START in details("state_estimates_are_complete", estimated_bus_loads=loads.head(1))[0]
    assert details("state_estimate_converged") == [
        "There is no state estimate from 2024-07-10T00:05-04:00 to 2024-07-11T00:00-04:00: "
        "there is no current telemetry."
    ]


@pytest.mark.parametrize(("metered_mwh", "warnings"), [(96, 0), (90, 1)])
def test_an_estimate_far_from_the_revenue_meter_is_warned_of(tmp_path, metered_mwh, warnings):
    inputs = changed(
        tmp_path,
        MARKET | POSITIONS,
        telemetry=series("kind,element,value,sigma", [*FLOW, "unit_mw,G,100,1"], minutes=5),
        meters=series("account,kind,pnode,mwh,unit", [f"GEN,generation,A,{metered_mwh},G"]),
    )
    found = failing_rows("estimates_agree_with_meters", inputs, estimate(inputs, DAY.hours()[1]))
    assert found["account"].to_list() == ["GEN"] * warnings
    assert all("estimated at 100 MWh and metered at 90 MWh" in text for text in found["detail"])


def test_an_unmetered_voltage_that_comes_out_absurd_is_held_near_its_expected_value(tmp_path):
    # Alone, 80 MVAr over 1 per unit put B at 1.8. Weighted: (1.8 / 0.5^2 + 1 / 0.05^2) / 404.
    readings = ["voltage_pu,A,1,0.00001", "from_mw,AB,0,1", "from_mvar,AB,-80,50", "unit_mw,G,0,1"]
    results = first_estimate(tmp_path, readings, branches=f"{LINE}\nAB,A,B,1")
    voltages = column(results, "estimated_buses", "voltage_pu")
    assert voltages == pytest.approx([1, 1.00792], abs=1e-4)
