"""Synchronized reserve that fails to respond."""

import pytest

import twosettle
from tests.market.markets import at
from tests.settlement.support import bill, prices, settled, warned
from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import invoke, publish


def case(*events):
    """R holds 10 MW at $6, but 2 MW in the last hour. S holds 5."""

    def awards(hour):
        return [f"da,R,A,synchronized,{10 if hour < 23 else 2}", "da,S,B,synchronized,5"]

    return {
        "awards_reserve": series("market,resource,account,product,mw", awards),
        "prices_reserve": series("market,product,price", ["da,synchronized,6"]),
        "meters": series("account,kind,pnode,mwh", ["L,load,N,50"]),
        "prices_rt": prices(["N,0,0,0"]),
        "reserve_events": "\n".join(["start,resource,response_mw", *events]),
    }


@pytest.mark.parametrize(
    ("responses", "forfeit"),
    [
        ([12], 0),
        ([9, 6], 6 * (23 * 4 + 2)),  # the worse event, and never more than it held
        ([-3], 6 * (23 * 10 + 2)),
    ],
)
def test_the_days_credit_on_the_shortfall_goes_back_to_load(tmp_path, responses, forfeit):
    events = [
        f"{at(9 + n, 7)},{row}" for n, mw in enumerate(responses) for row in (f"R,{mw}", "S,5")
    ]
    results = settled(tmp_path, {"scope": "market"}, **case(*events))
    kept, amounts = 6 * (23 * 10 + 2) - forfeit, bill(results)
    assert (amounts.get(("A", 2360), 0), amounts["B", 2360]) == (-kept, -720)
    assert amounts["L", 1360] == kept + 720 and "reserve_not_called" not in warned(results)


def test_a_holder_that_is_left_out_or_misnamed_is_flagged(tmp_path):
    found = warned(settled(tmp_path, **case(f"{at(9)},R,10", f"{at(9)},s2,0")))
    assert found["reserve_not_called"].message.startswith("S held")
    assert found["called_without_reserve"].message.startswith("s2 is in")


def test_explain_cites_the_event(tmp_path):
    write_case(tmp_path / "case", **case(f"{at(9, 7)},R,6"))
    workspace = publish(tmp_path / "case", tmp_path / "ws", stages=["settle"])
    text = invoke(
        "explain", "--day", DAY, "--account", "A", "--hour", 3, "-w", workspace.path
    ).stdout
    assert "failed to respond: 60.00 x 4 / 10 MWh" in text.replace("$", "")
    assert "it gave 6 of 10 MW, from reserve_events.csv, row 2" in text


def test_make_whole_does_not_repay_a_forfeit(tmp_path):
    """G loses $1,000 an hour on no-load, less $60 for its reserve, and then delivers none."""
    given = {
        "units": "unit,account,bus,min_mw,max_mw,no_load_cost,initial_h\nG,A,N,50,100,1000,9",
        "offers": "unit,mw,price\nG,100,20",
        "awards_da": series("account,kind,pnode,unit,mw", ["A,generation,N,G,50"]),
        "meters": series("account,kind,pnode,unit,mwh", ["A,generation,N,G,50"]),
        "prices_da": prices(["N,20,0,0"]),
        "prices_rt": prices(["N,20,0,0"]),
        "awards_reserve": series("market,resource,account,product,mw", ["da,G,A,synchronized,10"]),
        "prices_reserve": series("market,product,price", ["da,synchronized,6"]),
        "reserve_events": f"start,resource,response_mw\n{at(9)},G,0",
    }
    amounts = bill(twosettle.settle(write_case(tmp_path, **given), DAY.date))
    assert (amounts.get(("A", 2360), 0), amounts["A", 2370]) == (0, -24 * 940)
