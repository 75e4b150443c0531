"""Phase shifters, the operator's controls, flowgates and switching, worked by hand."""

import math

import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

from tests.market.markets import THREE_BUSES, TWO_BUSES, at, demand, load, units
from tests.support.cases import DAY, day_inputs, write_case
from tests.support.workspaces import invoke, publish
from twosettle.checks import failing_rows
from twosettle.tables import Results

LINE = "branch,from_bus,to_bus,x_pu,limit_mw,r_pu,min_shift_deg,max_shift_deg"
CONTROL = "facility,start,end,control_share,penalty"
FLOWGATE = "start,facility,account,entitlement_mw,shadow_price"
PRICING = ["pricing_run", "ex_post"]


def two_buses(mw, *lines):
    """$20 at A and $50 at B, where the load is."""
    return {
        "buses": TWO_BUSES,
        "branches": "\n".join([LINE, *lines]),
        **units("GA,A,0,500,20", "GB,B,0,500,50"),
        "bids": demand(mw, "B"),
        "rt_load": load(mw, "B"),
    }


def shift_deg(run):
    return run.first("branch_flows", "branch", "shift_deg")["PAR"]


# Each of two lines of 0.1 p.u. takes half, and a radian of shift moves 500 MW between them.


@pytest.mark.parametrize("pricing", PRICING)
@pytest.mark.parametrize(("mw", "moved_mw"), [(150, 0), (250, 25)])
def test_a_shifter_moves_no_further_than_it_must(market, mw, moved_mw, pricing):
    lines = "AB,A,B,0.1,100,,,", "PAR,A,B,0.1,200,,-10,10"
    run = market({"rt_pricing": pricing}, **two_buses(mw, *lines))
    assert run.clear().cost == approx(24 * 20 * mw, abs=1e-3)
    for stage in (lambda: run, lambda: run.price(2)):
        assert stage().lmps() == {"A": 20, "B": 20}
        assert shift_deg(run) == approx(-math.degrees(moved_mw / 500), abs=1e-5)
        assert run.last["binding_constraints"].is_empty()


@pytest.mark.parametrize("pricing", PRICING)
def test_redispatch_begins_where_the_shifters_range_ends(market, pricing):
    lines = "AB,A,B,0.1,100,,,", "PAR,A,B,0.1,200,,-1,"
    run = market({"rt_pricing": pricing}, **two_buses(250, *lines))
    for stage in (run.clear, lambda: run.price(2)):
        assert stage().dispatch()["GA"] == approx(200 + 2 * 500 * math.radians(1), abs=1e-3)
        assert (run.lmps(), shift_deg(run)) == ({"A": 20, "B": 50}, -1)
        assert run.first("binding_constraints", "facility", "flow_mw") == {"AB": 100}


def test_a_shifter_relieves_a_contingency(market):
    # Once AB2 is lost, AB takes half of 250 MW less the shift, as above.
    lines = "AB,A,B,0.1,100,,,", "AB2,A,B,0.1,,,,", "PAR,A,B,0.1,,,-10,10"
    tables = two_buses(250, *lines) | {"contingencies": "contingency,branch\nAB2,AB2"}
    run = market({"contingencies": "listed"}, **tables).clear()
    assert shift_deg(run) == approx(-math.degrees(25 / 500), abs=1e-5)


def test_a_shifter_lowers_losses(market):
    def sent_mw(on_ab):
        """What A sends, if AB's middle carries this much and 200 MW arrive."""
        arrives = on_ab - 0.0003 * on_ab**2 / 2
        on_par = (1 - math.sqrt(1 - 2 * 0.0001 * (200 - arrives))) / 0.0001
        return 200 + 0.0003 * on_ab**2 + 0.0001 * on_par**2

    best = minimize_scalar(sent_mw, bounds=(0, 200))
    lines = "AB,A,B,0.1,,0.03,,", "PAR,A,B,0.1,,0.01,-20,20"
    run = market({"losses": True}, **two_buses(200, *lines))
    for stage in (run.clear, lambda: run.price(2)):
        assert stage().dispatch()["GA"] == approx(best.fun, abs=2e-3)
        assert run.first("branch_flows", "branch", "flow_mw")["AB"] == approx(best.x, abs=0.05)
        assert "losses_not_converged" not in run.warned


@pytest.mark.parametrize("pricing", PRICING)
def test_a_control_share_holds_for_its_span_in_real_time_alone(market, pricing):
    controls = f"{CONTROL}\nAB,{at(0, 5)},{at(0, 15)},0.9,\nAB,{at(0, 10)},{at(0, 15)},0.8,"
    tables = two_buses(95, "AB,A,B,0.1,100,,,") | {"constraint_controls": controls}
    run = market({"rt_pricing": pricing}, **tables).clear()
    assert run.mw("GB")[0] == 0
    assert run.price(4).mw("GB") == [0, 5, 15, 0]
    assert run.lmp("B") == [20, 50, 50, 20]
    assert run.column("binding_constraints", "limit_mw") == [90, 80]


def test_a_control_share_also_scales_contingency_and_interface_limits(market):
    tables = two_buses(150, "AB,A,B,0.1,200,,,", "AB2,A,B,0.1,,,,") | {
        "contingencies": "contingency,branch\nAB2,AB2",
        "interfaces": "interface,branch,limit_mw\nEAST,AB,300\nEAST,AB2,300",
        "constraint_controls": f"{CONTROL}\nAB,{at(0)},{at(0, 5)},0.6,\nEAST,{at(0, 5)},,0.3,",
    }
    assert market({"contingencies": "listed"}, **tables).clear().price(2).mw("GA") == [120, 90]


@pytest.mark.parametrize(
    ("penalty", "offer", "gb_mw", "lmp"), [(10, 50, 0, 30), (3000, 2600, 50, 2000)]
)
def test_the_operators_penalty_decides_how_dear_relief_may_be(market, penalty, offer, gb_mw, lmp):
    tables = two_buses(150, "AB,A,B,0.1,100,,,") | units("GA,A,0,500,20", f"GB,B,0,500,{offer}")
    run = market(**tables, constraint_controls=f"{CONTROL}\nAB,{at(0)},,,{penalty}").clear()
    assert (run.price(1).mw("GB"), run.lmp("B")) == ([gb_mw], [lmp])


@pytest.mark.parametrize("pricing", PRICING)
def test_a_flowgate_is_relieved_while_that_costs_less_than_its_price(market, pricing):
    rows = [f"{at(0, minute)},AB,NEXT,100,{price}" for minute, price in ((0, 10), (5, 80))]
    tables = two_buses(150, "AB,A,B,0.1,,,,") | {"flowgates": "\n".join([FLOWGATE, *rows])}
    run = market({"rt_pricing": pricing}, **tables).clear().price(3)
    assert (run.lmp("A"), run.lmp("B")) == ([20, -30, 20], [30, 50, 20])
    columns = ("account", "flow_mw", "limit_mw", "violation_mw", "shadow_price")
    assert run.last["binding_constraints"].select(columns).rows() == [
        ("NEXT", 150, 100, 0, 10),
        ("NEXT", 0, 100, 0, 80),
    ]
    assert not run.warned
    for wrong in (
        run.last["binding_constraints"].head(1),
        run.last["binding_constraints"].with_columns(flow_mw="limit_mw"),
    ):
        altered = Results(run.last.tables | {"binding_constraints": wrong})
        assert len(failing_rows("flowgates_are_priced", run.inputs, None, altered, stage="price"))


def test_a_flowgate_may_be_an_interface_and_lapses_with_its_branch(market):
    tables = two_buses(150, "AB,A,B,0.1,,,,", "AB2,A,B,0.1,,,,") | {
        "interfaces": "interface,branch,limit_mw\nEAST,AB,300\nEAST,AB2,300",
        "outages": f"kind,equipment,start,market\nbranch,AB2,{at(0, 5)},rt",
        "flowgates": f"{FLOWGATE}\n{at(0)},EAST,NEXT,0,4\n{at(0)},AB2,OTHER,0,10",
    }
    run = market(**tables).clear().price(2)
    assert run.lmp("B") == [20 + 4 + 10 / 2, 20 + 4]
    assert len(failing_rows("flowgates_are_in_service", run.inputs, stage="price")) == 1


def test_explain_lists_the_openings_that_relieve_a_constraint(tmp_path):
    # AB, PAR and the way round by C have admittances of 10, 10 and 5, so AB stops 250 MW at 100.
    lines = "AB,A,B,0.1,100,,,", "PAR,A,B,0.1,170,,,", "AC,A,C,0.1,,,,", "CB,C,B,0.1,{},,,"
    for limit_mw, answer in (
        (90, "open AB: 100 MW less, leaving 0"),
        (80, "not AB: 100 MW less, but it overloads CB forward"),
    ):
        tables = two_buses(300, *(line.format(limit_mw) for line in lines)) | {"buses": THREE_BUSES}
        case = write_case(tmp_path / f"{limit_mw}", {"contingencies": "none"}, **tables)
        publish(case, case / "w", stages=["clear"])
        words = "explain", "--workspace", case / "w", "--day", DAY.date, "--interval", "14:00"
        assert answer in invoke(*words, "--constraint", "AB").stdout
    assert "Those that do: AB forward." in invoke(*words, "--constraint", "CB").stderr


RESPONSE = "start,resource,block,account,pnode,mw,price"


@pytest.mark.parametrize(
    ("check", "table", "text", "column"),
    [
        ("shifts_are_within_range", "branches", f"{LINE}\nAB,A,B,0.1,,,1,2", "min_shift_deg"),
        ("controls_name_a_limit", "constraint_controls", f"{CONTROL}\nX,{at(1)},,1,", "facility"),
        (
            "controls_name_a_limit",
            "constraint_controls",
            f"{CONTROL}\nAB,{at(2)},{at(1)},1,",
            "end",
        ),
        (
            "controls_name_a_limit",
            "constraint_controls",
            f"{CONTROL}\nAB,{at(1)},,,",
            "control_share",
        ),
        ("flowgates_are_sound", "flowgates", f"{FLOWGATE}\n{at(1)},X,N,0,1", "facility"),
        ("flowgates_are_sound", "flowgates", f"{FLOWGATE}\n{at(1)},AB,OPERATOR,0,1", "account"),
        ("flowgates_are_sound", "flowgates", f"{FLOWGATE}\n{at(1)},AB,N,0,9000", "shadow_price"),
        (
            "response_blocks_are_one_curve",
            "demand_response",
            f"{RESPONSE}\n{at(1)},R,1,C,A,5,60\n{at(1)},R,2,C,B,5,70",
            "pnode",
        ),
    ],
)
def test_a_faulty_row_is_placed(tmp_path, check, table, text, column):
    tables = {"buses": TWO_BUSES, "branches": f"{LINE}\nAB,A,B,0.1,100,,,", table: text}
    found = failing_rows(check, day_inputs(tmp_path, **tables), stage="price")
    assert found.select("source_row", "column_name").rows() == [(len(text.splitlines()), column)]
