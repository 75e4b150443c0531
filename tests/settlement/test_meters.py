"""Missing, estimated and stand-in meters."""

import pytest

from tests.settlement.support import (
    AWARDS,
    METERS,
    bill,
    in_hours,
    prices,
    settled,
    upstream,
    warned,
)
from tests.support.cases import DAY, day_inputs, series
from twosettle.errors import InputError, MissingDataError
from twosettle.settlement import integrate
from twosettle.tables import Results

LATE = {
    "prices_da": prices(["A,30,0,0"]),
    "prices_rt": prices(["A,40,0,0"]),
    "awards_da": series(AWARDS, ["LSE,demand,A,100,,", "GEN,generation,A,100,,"]),
    "meters": series(METERS, in_hours({5: []}, ["LSE,load,A,110,"])),
}


def test_a_missing_meter_is_refused_by_name(tmp_path):
    with pytest.raises(MissingDataError) as refusal:
        settled(tmp_path, **LATE)
    assert "GEN's generation at A in 24 hours" in str(refusal.value)
    assert "LSE's load at A in 1 hour, first at 2024-07-10T05:00-04:00" in str(refusal.value)


def test_the_setting_estimates_it_and_flags_the_account(tmp_path):
    results = settled(
        tmp_path,
        {"missing_meters": "estimate"},
        units="unit,account,bus,min_mw,max_mw,status\nU,GEN,A,90,90,must_run",
        dispatch=series("unit,online,desired_mw", ["U,true,90"]),
        **LATE,
    )
    assert (bill(results)["LSE", 1205], bill(results)["GEN", 1205]) == (23 * 400, 24 * 400)
    flagged = [
        finding.account for finding in results.warnings if finding.check == "estimated_meter"
    ]
    assert flagged == ["GEN", "LSE"]


def test_an_estimate_leaves_out_a_unit_that_has_its_own_meter(tmp_path):
    results = settled(
        tmp_path,
        {"missing_meters": "estimate"},
        prices_da=prices(["A,30,0,0"]),
        prices_rt=prices(["A,40,0,0"]),
        awards_da=series(AWARDS, ["GEN,generation,A,60,,U", "GEN,generation,A,40,,V"]),
        meters=series(
            METERS,
            in_hours(
                {5: ["GEN,generation,A,60,U"]}, ["GEN,generation,A,60,U", "GEN,generation,A,40,"]
            ),
        ),
    )
    assert results["hourly_meters"].filter(basis="estimate")["mwh"].to_list() == [40]
    assert ("GEN", 1205) not in bill(results)


def test_load_at_an_aggregate_in_two_zones_is_not_de_rated_by_a_guess(tmp_path):
    tables = {
        "prices_rt": prices(["A,40,0,0", "B,40,0,0"]),
        "meters": series(METERS, ["LSE,load,BOTH,100,"]),
        "aggregates": "aggregate,kind,zone,bus,weight\nBOTH,fixed,Y,A,0.5\nBOTH,fixed,Z,B,0.5",
    }
    assert bill(settled(tmp_path, **tables), hour=0) == {("LSE", 1205): 4000}
    with pytest.raises(InputError, match=r"BOTH cannot be de-rated.* Y, Z"):
        settled(tmp_path, loss_derates=series("zone,factor", ["Y,0.02", "Z,0.04"]), **tables)


def test_load_is_never_left_whole_in_silence(tmp_path):
    tables = {
        "prices_rt": prices(["A,40,0,0"]),
        "meters": series(METERS, ["LSE,load,A,100,"]),
        "loss_derates": series("zone,factor", ["Z,0.02"]),
    }
    with pytest.raises(InputError, match="zone is unknown"):
        settled(tmp_path, **tables)
    elsewhere = settled(tmp_path, buses="bus,zone\nA,Y", **tables)
    assert "zone Y is not de-rated" in warned(elsewhere)["not_derated"].message


def test_stand_in_load_leaves_out_what_was_not_served(tmp_path):
    def first_hour(**row):
        return [{"market": "rt", "start_utc": start, **row} for start in DAY.intervals()[:12]]

    def served(interval):
        return ["BIG,A,75", "SMALL,A,25"] + ["LATE,B,10"] * (interval != 3)

    response = {"resource": "R", "account": "BIG", "kind": "economic", "self_scheduled": False}
    results = settled(
        tmp_path,
        {"meters": "dispatch"},
        upstream(
            response_schedules=first_hour(pnode="A", mw=5, **response),
            shortfalls=first_hour(bus="A", kind="unserved", mw=20),
        ),
        buses="bus,zone\nA,Z\nB,Z",
        loss_derates=series("zone,factor", ["Z,0.5"]),
        prices_rt=prices(["A,1,0,0", "B,1,0,0"]),
        rt_load=series("account,pnode,mw", served, minutes=5),
    )
    energy = {
        name: amount for (name, line), amount in bill(results, hour=0).items() if line == 1205
    }
    assert energy == {"BIG": 75 - 5 - 15, "SMALL": 25 - 5, "LATE": 10}
    assert {"stand_in_meters", "rt_load_repeated"} <= set(warned(results))


def test_integration_takes_only_complete_hours(tmp_path):
    so_far = prices(lambda i: [f"A,{i},0,0"] * (i < 30), minutes=5)
    inputs = day_inputs(
        tmp_path, prices_rt=so_far, meters=series(METERS, ["LSE,load,A,1,"], minutes=5)
    )
    results = integrate(inputs, Results())
    assert results["lmps"]["energy"].to_list() == [5.5, 17.5]
    assert results["hourly_meters"]["mwh"].to_list() == [12, 12]


@pytest.mark.parametrize(("in_award", "in_meter"), [("U", ""), ("", "U")])
def test_a_joint_unit_that_only_one_market_names_is_refused(tmp_path, in_award, in_meter):
    with pytest.raises(InputError) as refusal:
        settled(
            tmp_path,
            prices_da=prices(["A,30,0,0"]),
            prices_rt=prices(["A,40,0,0"]),
            awards_da=series(AWARDS, [f"GEN,generation,A,100,,{in_award}"]),
            meters=series(METERS, [f"GEN,generation,A,100,{in_meter}"]),
            unit_owners="unit,account,share\nU,GEN,0.75\nU,PARTNER,0.25",
        )
    assert [finding.check for finding in refusal.value.findings] == ["owners_unclear"]
