"""DC lines from the offer to the bill. Every figure is worked by hand."""

import numpy as np
import polars as pl
import pytest

from tests.independent.dc_lines import dc_line_faults
from tests.independent.markets import day_ahead_market
from tests.independent.network_limits import network_faults
from tests.support.cases import DAY, day_inputs, series, write_case
from tests.support.workspaces import invoke, publish, rows
from twosettle import real_time
from twosettle.checks import failing_rows
from twosettle.estimation import estimate
from twosettle.estimation.simulator import simulate
from twosettle.inputs import read_day
from twosettle.market.dc_lines import DcColumns
from twosettle.market.program import Program
from twosettle.network.grid import read_grid
from twosettle.network.topology import Topology
from twosettle.tables import Results

NOON, FIRST = DAY.hours()[12], DAY.hours()[0]
SETTINGS = {"losses": False, "contingencies": "none", "meters": "dispatch"}
HEAD = "line,from_bus,to_bus,max_mw,min_mw,loss_factor,account\n"


def market(line, load_mw=200, **tables):
    """Two islands, at $20 and $50, with the load in the dear one."""
    return {
        "buses": "bus,zone\nA,West\nB,East",
        "units": "unit,account,bus,min_mw,max_mw\nGA,GA,A,0,500\nGB,GB,B,0,500",
        "offers": "unit,mw,price\nGA,500,20\nGB,500,50",
        "bids": series("account,kind,pnode,mw", [f"LSE,demand,B,{load_mw}"]),
        "rt_load": series("account,pnode,mw", [f"LSE,B,{load_mw}"]),
        "dc_lines": HEAD + line,
    } | tables


def ends(results, name="da", at=FIRST):
    flows = results["dc_line_schedules"].filter(market=name, start_utc=at)
    return tuple(map(float, flows.select("from_mw", "to_mw").row(0)))


def prices(results, name="da", at=FIRST):
    lmps = results["lmps"].filter(market=name, start_utc=at).sort("pnode")
    return pytest.approx(lmps["lmp"].cast(pl.Float64).to_list(), abs=1e-4)


def first_interval(inputs):
    cleared = day_ahead_market(inputs)
    return cleared | real_time.price(inputs, cleared, through_utc=DAY.intervals()[1])


@pytest.mark.parametrize(
    ("line", "load_mw", "flow", "lmps"),
    [
        ("DC,A,B,100,,0.02,", 200, (100, 98), [20, 50]),
        ("DC,A,B,100,,0.02,", 49, (50, 49), [20, 20 / 0.98]),
        ("DC,B,A,300,-100,0.02,", 200, (-98, -100), [20, 50]),
        ("DC,B,A,100,0,,", 200, (0, 0), [20, 50]),
    ],
)
@pytest.mark.parametrize("pricing", ["pricing_run", "ex_post"])
def test_flow_and_prices_between_islands(tmp_path, line, load_mw, flow, lmps, pricing):
    inputs = day_inputs(tmp_path, SETTINGS | {"rt_pricing": pricing}, **market(line, load_mw))
    results = first_interval(inputs)
    for name in ("da", "rt"):
        assert ends(results, name) == flow
        assert prices(results, name) == lmps
    assert dc_line_faults(inputs, results, "da", prices=True) == []


def test_it_wastes_nothing_at_a_negative_price(tmp_path):
    tables = market("DC,A,B,100,,0.1,", 45, offers="unit,mw,price\nGA,500,-30\nGB,500,50")
    results = first_interval(day_inputs(tmp_path, SETTINGS, **tables))
    for name in ("da", "rt"):
        assert ends(results, name) == (50, 45)
        assert prices(results, name) == [-30, -30 / 0.9]


def test_a_closed_direction_opens_once_the_line_is_idle_against_a_spread(tmp_path):
    grid = read_grid(day_inputs(tmp_path, **market("DC,A,B,100,,0.1,")))
    program = Program("test")
    line = DcColumns(program, Topology(grid, frozenset(), 0, np.ones(2, dtype=bool)), 1000)
    program.values = np.array([100.0, 40.0])
    assert not line.keep_one_way() and (program.cost > 0).tolist() == [False, True]
    assert not line.turn(np.array([-9.0, 5.0]))
    program.values = np.zeros(2)
    assert not line.turn(np.array([-9.0, -1.0]))
    assert line.turn(np.array([-9.0, 5.0])) and (program.cost > 0).tolist() == [True, False]


def test_a_least_flow_runs_against_the_prices_and_yields_before_load(tmp_path):
    load = series(
        "account,kind,pnode,mw", lambda h: ["LSE,demand,A,90", f"LSE,demand,B,{480 * (h == 23)}"]
    )
    inputs = day_inputs(tmp_path, SETTINGS, **market("DC,B,A,100,40,,", bids=load))
    results = day_ahead_market(inputs)
    assert len(failing_rows("dc_minimums_are_kept", inputs, results=results)) == 1
    assert ends(results) == (40, 40)
    assert ends(results, at=DAY.hours()[23]) == (20, 20)
    assert results["shortfalls"].is_empty()


@pytest.mark.parametrize(
    ("load_mw", "dc_mw", "price"), [(50, 0, 20), (120, 60, 20), (200, 100, 50)]
)
def test_it_carries_what_a_contingency_keeps_off_the_ac_lines(tmp_path, load_mw, dc_mw, price):
    branches = "branch,from_bus,to_bus,x_pu,limit_mw\nL1,A,B,0.1,60\nL2,A,B,0.1,60"
    tables = market("DC,A,B,100,,,", load_mw, branches=branches)
    inputs = day_inputs(tmp_path, SETTINGS | {"contingencies": "all"}, **tables)
    results = day_ahead_market(inputs)
    assert ends(results) == (dc_mw, dc_mw)
    assert prices(results) == [20, price]
    assert network_faults(inputs, results, "da") == []


def test_it_shares_with_an_ac_line_until_their_marginal_losses_meet(tmp_path):
    # The AC line loses 0.0005 x flow squared, so at 20 MW its next MW loses 2%.
    branches = "branch,from_bus,to_bus,x_pu,r_pu\nL,A,B,0.1,0.05"
    tables = market("DC,A,B,100,,0.02,", 80, branches=branches)
    results = first_interval(day_inputs(tmp_path, SETTINGS | {"losses": True}, **tables))
    for name in ("da", "rt"):
        assert ends(results, name)[1] == pytest.approx(60, abs=0.5)
        assert prices(results, name) == [20, 20 / 0.98]


def test_the_look_ahead_starts_a_unit_for_an_outage_of_the_line(tmp_path):
    units = "unit,account,bus,min_mw,max_mw,no_load_cost,start_time_h,initial_h\n"
    units += "GA,GA,A,0,500,0,0,9\nGB,GB,B,10,500,100,0.25,-9"
    outages = f"kind,equipment,start,market\ndc_line,DC,{DAY.label(FIRST)},rt"
    inputs = day_inputs(
        tmp_path, SETTINGS, **market("DC,A,B,100,,,", 80, units=units, outages=outages)
    )
    cleared = day_ahead_market(inputs)
    priced = real_time.price(inputs, cleared, through_utc=DAY.intervals()[6])
    assert ends(cleared) == (80, 80)
    assert ends(priced, "rt") == (0, 0)
    assert priced["schedules"].filter(unit="GB")["mw"][-1] == 80


def test_the_estimator_finds_both_ends_and_an_island_that_only_the_line_feeds(tmp_path):
    tables = market(
        "DC,A,B,100,,0.02,",
        buses="bus,zone,base_load_mw\nA,West,0\nB,East,0\nC,East,49",
        branches="branch,from_bus,to_bus,x_pu\nBC,B,C,0.1",
        units="unit,account,bus,min_mw,max_mw\nGA,GA,A,0,500",
        offers="unit,mw,price\nGA,500,20",
        bids=series("account,kind,pnode,mw", ["LSE,demand,C,49"]),
        rt_load=series("account,pnode,mw", ["LSE,C,49"]),
    )
    inputs = day_inputs(tmp_path, SETTINGS, **tables)
    read = simulate(inputs, first_interval(inputs), noise=0).telemetry
    assert dict(read.filter(kind="tie_mw")["element", "value"].rows()) == {"A": -50, "B": 49}
    lines = read.filter(pl.col("kind") != "tie_mw").select("kind", "element", "value", "sigma")
    text = lines.with_columns(start=pl.lit(DAY.label(FIRST))).write_csv()
    found = estimate(day_inputs(tmp_path, SETTINGS, telemetry=text), DAY.intervals()[1])
    assert found["estimated_buses"]["tie_mw"].to_list() == pytest.approx([-50, 49, 0], abs=0.01)
    assert found["estimated_bus_loads"]["mw"].to_list() == pytest.approx([0, 0, 49], abs=0.01)


@pytest.fixture(scope="module")
def billed(tmp_path_factory):
    """A held line and the market's own, each earning $2,900 an hour. Both trip for half an hour."""
    span = "2024-07-10T12:00-04:00,2024-07-10T12:30-04:00,rt"
    tables = market(
        "HELD,A,B,100,,0.02,MERCHANT\nOWN,B,A,100,,0.02,",
        300,
        outages=f"kind,equipment,start,end,market\ndc_line,HELD,{span}\ndc_line,OWN,{span}",
    )
    tables["bids"] = series("account,kind,pnode,mw", ["LSE,demand,B,300", "TOWN,demand,A,10"])
    tables["rt_load"] = series("account,pnode,mw", ["LSE,B,300", "TOWN,A,10"])
    folder = write_case(tmp_path_factory.mktemp("dc"), SETTINGS, **tables)
    workspace = publish(folder, tmp_path_factory.mktemp("workspace"))
    stages = {
        s: workspace.load_results(workspace.run(DAY.date, s)) for s in ("clear", "price", "settle")
    }
    return read_day(folder, DAY.date), stages, workspace


def test_the_holder_earns_the_rent_and_without_one_it_is_congestion_revenue(billed):
    inputs, stages, _ = billed
    results = stages["price"] | stages["settle"]

    def bill(at):
        lines = results["line_items"].filter(start_utc=at)
        totals = lines.group_by("account").agg(pl.col("amount").sum())
        return dict(totals.rows()), dict(lines.group_by("line_item").agg(pl.sum("amount")).rows())

    accounts, lines = bill(FIRST)
    assert (accounts["MERCHANT"], accounts["LSE"]) == (-2900, 300 * 50)
    assert lines[1210] == -lines[9210] == 2900 == -accounts["OPERATOR"]
    assert 2220 not in lines
    accounts, lines = bill(NOON)
    assert accounts["MERCHANT"] == -1450
    assert lines[1215] == -lines[2215] == -1450
    assert dc_line_faults(inputs, results, "rt", prices=True) == []


def test_explain_the_determinants_and_the_audit_show_the_lines(billed):
    workspace = billed[2]

    def shown(*words):
        done = invoke(*words, "--day", DAY.date, "-w", workspace.path)
        assert done.exit_code == 0, done.stderr
        return done.stdout

    held = shown("explain", "--account", "MERCHANT", "--line-item", 1200, "--hour", "0")
    assert all(text in held for text in ("-98 MW x 50", "100 MW x 20", "dc_lines.csv, row 2"))
    own = shown("explain", "--account", "OPERATOR", "--line-item", 1210, "--hour", "0")
    assert all(text in own for text in ("4,900.00", "2,000.00", "2,900.00"))
    query = "select sum(amount) from determinants where account = 'OPERATOR' and line_item = 1210"
    assert rows(workspace, query) == [(24 * 2900,)]
    shown("audit")
    (page,) = workspace.path.glob("reports/audit*.html")
    assert "DC line HELD" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "said", "fault"),
    [
        ({"from_mw": 150, "to_mw": 147, "loss_mw": 3}, "beyond its limit", "dc_limit"),
        ({"to_mw": 100, "loss_mw": 0}, "lose its share", "dc_loss"),
        ({"from_mw": 50, "to_mw": 49, "loss_mw": 1}, None, "dc_price"),
    ],
)
def test_a_planted_flow_is_found(billed, changes, said, fault):
    inputs, stages, _ = billed
    flows = stages["clear"]["dc_line_schedules"]
    at_noon = (pl.col("start_utc") == NOON) & (pl.col("line") == "HELD")
    flows = flows.with_columns(
        pl.when(at_noon).then(mw).otherwise(name).cast(flows.schema[name]).alias(name)
        for name, mw in changes.items()
    )
    planted = Results(stages["clear"].tables | {"dc_line_schedules": flows})
    assert dc_line_faults(inputs, planted, "da", prices=True) == [(fault, "HELD", NOON)]
    found = failing_rows("dc_flows_within_limits", inputs, results=planted)["detail"]
    assert [said in detail for detail in found] == [True] * bool(said)
    if "from_mw" in changes:
        assert len(failing_rows("dc_flows_are_all_billed", inputs, planted, stages["settle"])) == 2


@pytest.mark.parametrize(
    ("line", "column"),
    [("DC,A,A,9,,,", "to_bus"), ("DC,A,B,9,10,,", "min_mw"), ("DC,A,B,9,,,OPERATOR", "account")],
)
def test_an_unsound_line_is_refused(tmp_path, line, column):
    found = failing_rows("dc_lines_are_sound", day_inputs(tmp_path, **market(line)))
    assert found.select("source_row", "column_name").rows() == [(2, column)]
