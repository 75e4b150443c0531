"""Each declared input check, failed by one fault that it then places by file, row and column."""

import pytest

from tests.support.cases import DAY, day_inputs, series
from tests.support.two_buses import MARKET, NOON, POSITIONS, changed, without
from twosettle.checks import all_checks, failing_checks, failing_rows
from twosettle.contracts import input_contracts

UNIT = "unit,account,bus,min_mw,max_mw"
BID = "start,account,kind,pnode,mw,price,source"
DEAL = "start,transaction,account,kind,source,sink,mw"
AGGREGATE = "aggregate,kind,zone,bus,weight"
FACTORS = "start,aggregate,bus,da_factor,rt_factor"
OUTAGE = "kind,equipment,start,end"
PRICE = "start,pnode,energy,congestion,loss,lmp"
READING = "start,kind,element,value,sigma"
STATUS = "start,kind,equipment,in_service"
MORNING = "2024-07-10T08:00-04:00"
DISPATCH = series("unit,online,desired_mw", ["G,true,100"])


def noonless(header, row):
    return without(series(header, [row]), NOON)


def one_stuck_meter(index):
    return ["to_mw,AB,7,1", f"from_mw,AB,{index},1", f"unit_mw,G,{index},1"]


# check, table, the row and column at fault, words of the finding, and the table's text
# fmt: off
FAULTS = [
    ("minimum_within_maximum", "units", 2, "min_mw", "250 MW, above",
     f"{UNIT}\nG,GEN,A,250,200"),
    ("minimum_within_maximum", "unit_hours", 2, "min_mw", NOON,
     f"start,unit,min_mw\n{NOON},G,201"),
    ("minimum_within_maximum", "rt_units", 2, "min_mw", "8",
     f"start,unit,min_mw,max_mw\n{NOON},G,9,8"),
    ("emergency_maximum_above_maximum", "units", 2, "emergency_max_mw", "150 MW",
     f"{UNIT},emergency_max_mw\nG,GEN,A,0,200,150"),
    ("start_costs_are_consistent", "units", 2, "cold_after_h", "cold start cost",
     f"{UNIT},cold_startup_cost\nG,GEN,A,0,200,5"),
    ("start_costs_are_consistent", "units", 2, "warm_startup_cost", "costs less",
     f"{UNIT},startup_cost,warm_startup_cost,warm_after_h\nG,GEN,A,0,200,9,5,4"),
    ("initial_state_is_consistent", "units", 2, "initial_mw", "offline",
     f"{UNIT},initial_h,initial_mw\nG,GEN,A,0,200,-2,50"),
    ("offers_do_not_fall", "offers", 2, "price", "$20 at 100",
     "unit,mw,price\nG,200,19.5\nG,100,20"),
    ("rebids_do_not_fall", "rebids", 3, "price", "falls",
     f"start,unit,mw,price\n{NOON},G,9,3\n{NOON},G,10,2"),
    ("available_units_have_offers", "units", 3, "unit", "24 of",
     f"{UNIT}\nG,GEN,A,0,200\nH,GEN,A,0,9"),
    ("capacity_resources_offer", "units", 2, "capacity_resource", "is unavailable",
     f"{UNIT},capacity_resource,status\nG,GEN,A,0,200,true,unavailable"),
    ("dispatch_is_consistent", "dispatch", 2, "desired_mw", "offline",
     f"start,unit,online,desired_mw\n{NOON},G,false,5"),
    ("aggregates_fit_their_kind", "aggregates", 3, "zone", "R is residual, but has no zone",
     f"{AGGREGATE}\nHUB,fixed,,A,1\nR,residual,,,"),
    ("branches_are_sound", "branches", 2, "x_pu", "zero",
     "branch,from_bus,to_bus,x_pu\nAB,A,B,0"),
    ("branches_are_sound", "branches", 2, "to_bus", "both",
     "branch,from_bus,to_bus,x_pu\nAB,A,A,1"),
    ("emergency_ratings_are_plausible", "branches", 2, "emergency_limit_mw", "80 MW",
     "branch,from_bus,to_bus,x_pu,limit_mw,emergency_limit_mw\nAB,A,B,1,90,80"),
    ("interfaces_are_consistent", "interfaces", 3, "limit_mw", "another limit",
     "interface,branch,limit_mw\nI,AB,5\nI,BC,6"),
    ("outages_name_real_equipment", "outages", 2, "equipment", "unit AB",
     f"{OUTAGE}\nunit,AB,{NOON},"),
    ("outages_end_after_they_start", "outages", 2, "end", NOON,
     f"{OUTAGE}\nunit,G,{NOON},{MORNING}"),
    ("events_end_after_they_start", "events", 2, "end", MORNING,
     f"kind,start,end\nprimary_reserve_alert,{NOON},{MORNING}"),
    ("events_name_real_zones", "events", 2, "zone", "North",
     f"kind,start,zone\nprimary_reserve_alert,{NOON},North"),
    ("reserve_curves_name_real_zones", "reserve_curves", 4, "zone", "North",
     "product,zone,mw,price\nprimary,RTO,1,1\nprimary,East,1,1\nprimary,North,1,1"),
    ("reserve_offers_name_real_resources", "reserve_offers", 2, "resource", "X is",
     "resource,product,price\nX,secondary,1"),
    ("constraints_name_real_equipment", "dispatch_constraints", 2, "facility", "BC",
     f"start,facility\n{NOON},BC"),
    ("constraints_name_real_equipment", "dispatch_constraints", 2, "contingency", "storm",
     f"start,facility,contingency\n{NOON},AB,storm"),
    ("constraints_name_real_equipment", "dispatch_constraints", 2, "contingency", "itself",
     f"start,facility,contingency\n{NOON},AB,AB"),
    ("constraints_come_with_dispatch", "dispatch_constraints", None, None, "not used",
     f"start,facility\n{NOON},AB"),
    ("no_account_is_named_operator", "bids", 3, "account", "OPERATOR",
     f"{BID}\n{NOON},Operator,inc,A,5,1,\n{NOON},OPERATOR,inc,A,5,1,\n{MORNING},OPERATOR,inc,A,5,1,"),
    ("no_account_is_named_operator", "transactions", 2, "seller", "OPERATOR",
     f"{DEAL},seller\n{NOON},D,T,bilateral,A,B,5,OPERATOR"),
    ("uncleared_transactions_were_in_time", "transactions", 3, "submitted", "2024-07-09T11:01",
     f"{DEAL},submitted\n{NOON},D,T,wheel,A,B,5,2024-07-09T11:00\n"
     f"{NOON},E,T,wheel,A,B,5,2024-07-09T11:01"),
    ("unpriced_transactions_were_in_time", "transactions", 3, "submitted", "2024-07-10T11:41",
     f"{DEAL},market,submitted\n{NOON},D,T,wheel,A,B,5,rt,2024-07-10T11:40\n"
     f"{NOON},E,T,wheel,A,B,5,rt,2024-07-10T11:41"),
    ("aggregate_factors_cover_the_day", "aggregate_factors", None, "start", NOON,
     noonless("aggregate,bus,da_factor,rt_factor", "R,B,1,1")),
    ("bids_fit_their_kind", "bids", 2, "price", "no price",
     f"{BID}\n{NOON},T,inc,A,5,,"),
    ("bids_fit_their_kind", "bids", 2, "source", "no source",
     f"{BID}\n{NOON},T,utc,A,5,1,"),
    ("bids_fit_their_kind", "bids", 2, "source", "only a utc",
     f"{BID}\n{NOON},T,dec,A,5,1,B"),
    ("awards_fit_their_kind", "awards_da", 2, "source", "no source",
     f"start,account,kind,pnode,mw\n{NOON},T,utc,A,5"),
    ("awards_are_not_negative", "awards_da", 2, "mw", "-5 MW",
     f"start,account,kind,pnode,mw\n{NOON},T,inc,A,-5"),
    ("transactions_fit_their_kind", "transactions", 2, "seller", "no seller",
     f"{DEAL}\n{NOON},D,T,bilateral,A,B,5"),
    ("transactions_keep_their_path", "transactions", 3, "transaction", "row 2",
     f"{DEAL},market\n{NOON},D,T,wheel,A,B,5,da\n{NOON},D,T,wheel,B,A,5,rt"),
    ("demand_resources_are_consistent", "demand_response", 2, "resource", "name of a unit",
     f"start,resource,account,pnode,mw,price\n{NOON},G,T,B,5,9"),
    ("ftr_terms_run_forward", "ftrs", 2, "last_day", "FTR F",
     "ftr,account,source,sink,mw,first_day,last_day\nF,T,A,B,1,2024-07-31,2024-07-01"),
    ("rt_load_is_plausible", "rt_load", 14, "mw", "9000 MW",
     MARKET["rt_load"].replace(f"{NOON},LSE,B,100", f"{NOON},LSE,B,9000")),
    ("generation_meters_are_plausible", "meters", 2, "mwh", "200 MW",
     f"start,account,kind,pnode,mwh,unit\n{NOON},GEN,generation,A,100000,G"),
    ("prices_da_are_in_range", "prices_da", 2, "energy", "$99999",
     f"{PRICE}\n{NOON},B,99999,0,0,"),
    ("prices_rt_are_in_range", "prices_rt", 2, "congestion", "-99999",
     f"{PRICE}\n{NOON},B,5,-99999,0,"),
    ("prices_rt_are_in_range", "prices_rt", 3, "lmp", "$20000.01",
     f"{PRICE}\n{NOON},A,6666.66,6666.67,6666.67,\n{NOON},B,6666.67,6666.67,6666.67,"),
    ("prices_da_add_up", "prices_da", 3, "lmp", "add up to $22.",
     f"{PRICE}\n{NOON},B,20,1,1,22.01\n{NOON},A,20,1,1,22.011"),
    ("prices_rt_add_up", "prices_rt", 2, "lmp", "is $21,",
     f"{PRICE}\n{NOON},B,20,1,1,21"),
    ("aggregates_fit_their_kind", "aggregates", 2, "weight", "no weight",
     f"{AGGREGATE}\nH,fixed,East,B,"),
    ("aggregates_fit_their_kind", "aggregates", 2, "zone", "North",
     f"{AGGREGATE}\nR,residual,North,,"),
    ("aggregates_fit_their_kind", "aggregates", 2, "aggregate", "a bus",
     f"{AGGREGATE}\nA,fixed,East,B,1"),
    ("aggregate_weights_add_up", "aggregates", 2, "weight", "0.9",
     f"{AGGREGATE}\nH,fixed,East,A,0.5\nH,fixed,East,B,0.4"),
    ("aggregate_factors_add_up", "aggregate_factors", 2, "rt_factor", "0.8",
     f"{FACTORS}\n{NOON},R,B,1,0.8"),
    ("aggregate_factors_name_real_buses", "aggregate_factors", 2, "bus", "C",
     f"{FACTORS}\n{NOON},R,C,1,1"),
    ("bids_cover_the_day", "bids", None, "start", NOON,
     without(MARKET["bids"], NOON)),
    ("fixed_demand_has_no_holes", "bids", None, "start", "23 of",
     f"{MARKET['bids']}\n{NOON},MILL,demand,A,5"),
    ("prices_da_cover_the_day", "prices_da", None, "start", NOON,
     without(POSITIONS["prices_da"], NOON)),
    ("prices_rt_cover_the_day", "prices_rt", None, "start", "incomplete on 2024-07-10",
     f"{PRICE}\n2024-07-10T00:00-04:00,B,1,0,0,"),
    ("meters_cover_the_day", "meters", None, "start", "account LSE",
     without(POSITIONS["meters"], NOON)),
    ("loss_derates_cover_the_day", "loss_derates", None, "start", NOON,
     noonless("zone,factor", "East,0.02")),
    ("bus_loads_cover_the_day", "bus_loads", None, "start", "bus B",
     noonless("bus,mw", "B,9")),
    ("load_forecast_covers_the_day", "load_forecast", None, "start", NOON,
     noonless("pnode,mw", "B,9")),
    ("rt_load_is_current", "rt_load", None, "start", NOON,
     without(MARKET["rt_load"], NOON)),
    ("rt_load_gaps_are_short", "rt_load", None, "start", "too long",
     without(MARKET["rt_load"], NOON)),
    ("dispatch_is_current", "dispatch", None, "start", "unit G",
     without(DISPATCH, NOON)),
    ("dispatch_gaps_are_short", "dispatch", None, "start", "no earlier case",
     without(DISPATCH, "T00:00")),
    ("unpriced_dispatch_covers_the_day", "dispatch", None, "start", NOON,
     without(DISPATCH, NOON)),
    ("telemetry_names_real_equipment", "telemetry", 2, "element", "branch A",
     f"{READING}\n{NOON},to_mw,A,1,1"),
    ("telemetry_states_its_accuracy", "telemetry", 2, "sigma", "of 0",
     f"{READING}\n{NOON},to_mw,AB,1,0"),
    ("telemetry_is_current", "telemetry", 2, "measured", "stale",
     f"{READING},measured\n{NOON},to_mw,AB,1,1,{MORNING}"),
    ("telemetry_is_not_stuck", "telemetry", 2, "value", "to_mw of AB",
     series("kind,element,value,sigma", one_stuck_meter, minutes=5)),
    ("status_names_real_equipment", "equipment_status", 2, "equipment", "branch G",
     f"{STATUS}\n{NOON},branch,G,true"),
    ("branch_status_agrees_with_outages", "equipment_status", 2, "in_service",
     "open without an outage", f"{STATUS}\n{NOON},branch,AB,false"),
]

# Faults that lie in no one row: check, stage, settings, changed tables, words of the finding
ABSENCES = [
    ("tables_are_present", "clear", {}, {"offers": None}, "offers is missing"),
    ("tables_are_present", "clear", {}, {"bids": MARKET["bids"].replace("07-10", "07-12")},
     "bids has no rows for 2024-07-10"),
    ("tables_are_present", "price", {}, {"rt_load": None}, "rt_load is missing"),
    ("network_is_present", "clear", {}, {"branches": None}, "branches is missing"),
    ("day_has_cleared", "price", {}, {}, "no day-ahead schedule"),
    ("prices_are_present", "settle", {}, {"prices_da": None}, "prices_da is missing"),
    ("positions_are_present", "settle", {},
     {"awards_da": None, "rt_load": None, "meters": POSITIONS["meters"].replace("07-10", "07-12")},
     "meters has no rows"),
    ("bids_cover_the_look_ahead", "clear", {"look_ahead_h": 6}, {}, "0 of the 6"),
    ("reference_is_a_bus", "clear", {"reference": "C"}, {}, "reference C"),
    ("listed_contingencies_are_present", "clear", {"contingencies": "listed"}, {},
     "none is listed"),
    ("capacity_resources_offer", "clear", {},
     {"units": f"{UNIT},capacity_resource\nG,GEN,A,0,200,true",
      "offers": "unit,mw,price,submitted\nG,200,20,2024-07-09T11:01"}, "no offer before the close"),
    ("dispatched_units_have_offers", "price", {},
     {"dispatch": DISPATCH, "offers": noonless("unit,mw,price", "G,200,20")}, NOON),
]
# fmt: on


@pytest.mark.parametrize("stage", ["clear", "price", "settle"])
def test_sound_input_fails_nothing(tmp_path, stage):
    inputs = changed(tmp_path, MARKET | POSITIONS, dispatch=DISPATCH)
    assert failing_checks(stage, inputs) == {}


@pytest.mark.parametrize(
    ("check", "table", "row", "column", "words", "text"), FAULTS, ids=[f[0] for f in FAULTS]
)
def test_a_fault_is_found_and_placed(tmp_path, check, table, text, row, column, words):
    base = {name: MARKET[name] for name in ("buses", "branches", "units", "offers")}
    inputs = changed(tmp_path, base, **{table: text})
    (found,) = failing_rows(check, inputs, stage=all_checks()[check].stages[-1]).to_dicts()
    assert (found["source_file"], found["source_row"]) == (f"{table}.csv", row)
    assert found["column_name"] == column
    assert words in found["detail"]


@pytest.mark.parametrize(
    ("check", "stage", "settings", "tables", "words"), ABSENCES, ids=[a[0] for a in ABSENCES]
)
def test_an_absence_is_named(tmp_path, check, stage, settings, tables, words):
    inputs = changed(tmp_path, MARKET | POSITIONS, settings, **tables)
    (detail,) = failing_rows(check, inputs, stage=stage)["detail"]
    assert words in detail


@pytest.mark.parametrize("day", [DAY, DAY.shifted(-115), DAY.shifted(123)], ids=["24", "23", "25"])
def test_a_hole_in_a_nodal_meter_of_a_week_before_is_named(tmp_path, day):
    def readings(hour):
        return ["WORKS,load,B,9", *(["MILL,load,B,9", "LSE,load,R,9"] if hour != 8 else [])]

    meters = series("account,kind,pnode,mwh", readings, day=day.shifted(-7))
    inputs = day_inputs(tmp_path, day=day, meters=meters, aggregates=f"{AGGREGATE}\nR,residual,Z,,")
    found = failing_rows("nodal_meters_cover_the_earlier_day", inputs)
    assert found["account"].to_list() == ["MILL"]


def row_starting_at(table, start):
    """The least that reads as one row of a table."""
    spellings = {"time": start, "boolean": "true", "text": "A"}
    cells = {
        column.name: column.values[0] if column.values else spellings.get(column.type, "1")
        for column in input_contracts()[table].columns.values()
        if column.name == "start" or not column.optional
    }
    return f"{','.join(cells)}\n{','.join(cells.values())}"


@pytest.mark.parametrize(
    "check",
    [
        name
        for name in all_checks()
        if name.endswith(("_start_on_the_hour", "_start_on_an_interval"))
    ],
)
def test_a_start_between_periods_is_found(tmp_path, check):
    table = all_checks()[check].table
    start = "2024-07-10T12:05" if check.endswith("hour") else "2024-07-10T12:07"
    inputs = changed(tmp_path, {table: row_starting_at(table, start)})
    found = failing_rows(check, inputs, stage=all_checks()[check].stages[-1])
    assert found["source_row"].to_list() == [2]


@pytest.mark.parametrize(
    "tables",
    [
        {"units": f"{UNIT},status\nG,GEN,A,0,200,\nH,GEN,A,5,9,must_run\nK,GEN,A,0,9,unavailable"},
        {
            "units": f"{UNIT},capacity_resource\nG,GEN,A,0,200,true\nH,GEN,A,0,9,true",
            "outages": f"{OUTAGE}\nunit,H,2024-07-01,\nunit,RETIRED,2020-01-01,2020-02-01",
        },
        {
            "units": f"{UNIT}\nG,GEN,A,50,200",
            "unit_hours": f"start,unit,max_mw,status\n{NOON},G,0,unavailable",
        },
        {"offers": "unit,mw,price\nG,100,-5\nG,200,-5"},
        {"branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,-0.1\nBA,B,A,0.05"},
        {"bids": f"{MARKET['bids']}\n{NOON},LSE,demand,B,100"},
    ],
    ids=["no offer needed", "outages", "derated while out", "level", "negative x", "two blocks"],
)
def test_unusual_but_valid_input_passes(tmp_path, tables):
    assert failing_checks("clear", changed(tmp_path, MARKET, **tables)) == {}
