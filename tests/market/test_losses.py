"""Losses against the optimum that scipy finds on a bus-angle model."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import minimize

from tests.independent.power_flow import Grid
from tests.market.markets import THREE_BUSES, demand, load, units
from tests.support.cases import series
from twosettle.checks import failing_rows
from twosettle.market import solving
from twosettle.tables import Results

LOSSY = {"losses": True}


def two_spurs(market, offer_a, offer_c, r_c=0.01, settings=None):
    """300 MW at B, served down a line from A and another from C."""
    return market(
        LOSSY | (settings or {}),
        buses=THREE_BUSES,
        branches=f"branch,from_bus,to_bus,x_pu,r_pu\nAB,A,B,0.1,0.01\nCB,C,B,0.1,{r_c}",
        **units(f"GA,A,0,400,{offer_a}", f"GC,C,0,400,{offer_c}"),
        bids=demand(300, "B"),
        rt_load=load(300, "B"),
    )


def test_close_offers_share_the_load_and_both_are_marginal(market):
    # Mid-line flows with 25 / (1 - 0.0002 a) = 25.25 / (1 - 0.0002 c), which deliver
    # a - 0.00005 a^2 + c - 0.00005 c^2 = 300, are 175.286 and 127.058.
    run = two_spurs(market, 25, 25.25, settings={"reference": "B"})
    for stage in (run.clear, lambda: run.price(2)):
        assert stage().dispatch() == approx({"GA": 176.823, "GC": 127.865}, abs=0.05)
        assert (run.lmps()["A"], run.lmps()["C"]) == approx((25, 25.25), abs=1e-5)
        assert run.first("marginal_resources", "resource", "mw") == run.dispatch()


def test_at_a_negative_price_the_lossier_line_is_worth_a_dearer_offer(market):
    # From A: 309.35 MW at -25.25 is -7,811. From C: 330.6 MW at -25 is -8,265.
    run = two_spurs(market, -25.25, -25, r_c=0.03)
    for stage in (run.clear, lambda: run.price(2)):
        assert stage().dispatch() == approx({"GA": 0, "GC": 329.75}, abs=0.01)
        assert run.lmps()["C"] == approx(-25)


def test_free_output_is_curtailed_pro_rata_whatever_it_loses(market):
    run = two_spurs(market, 0, 0, r_c=0.03)
    for stage in (run.clear, lambda: run.price(2)):
        assert stage().dispatch()["GA"] == approx(run.dispatch()["GC"], abs=0.05)
        assert "losses_not_converged" not in run.warned


def test_losses_that_do_not_converge_are_reported_and_widen_the_gap(market, monkeypatch):
    best = two_spurs(market, 25, 25.25).clear().cost
    monkeypatch.setattr(solving, "MOST_LOSS_ROUNDS", 0)
    monkeypatch.setattr(solving.LossSharing, "step", lambda *_: None)
    run = two_spurs(market, 25, 25.25).clear()
    assert run.column("clearings", "bound")[0] < best < run.cost - 1000
    assert {"losses_not_converged", "gap_not_reached"} <= run.warned.keys()


@pytest.mark.parametrize("stage", ["clear", "price"])
def test_loss_prices_of_another_dispatch_are_refused(market, stage):
    def results(offer_c):
        run = two_spurs(market, 25, offer_c).clear()
        return run.inputs, (run.price(1) if stage == "price" else run).last

    (inputs, shared), (_, one_sided) = results(25.25), results(40)
    for table in ("lmps", "branch_flows", "balances"):
        mixed = Results(shared.tables | {table: one_sided[table]})
        assert len(failing_rows("loss_prices_fit_flows", inputs, None, mixed, stage=stage))


def least_cost(grid, load_mw, offers, top_mw, draw):
    def flows(mw):
        injection_mw = (mw - load_mw)[:, None]
        injection_mw = injection_mw - grid.bus_losses(injection_mw)
        return injection_mw.sum(), grid.flows(injection_mw)[:, 0]

    limit_mw = np.array([branch["limit_mw"] for branch in grid.branches])
    constraints = [
        {"type": "eq", "fun": lambda mw: flows(mw)[0]},
        {"type": "ineq", "fun": lambda mw: (limit_mw**2 - flows(mw)[1] ** 2) / 100},
    ]
    found = [
        minimize(
            lambda mw: offers @ mw,
            start,
            jac=lambda _: offers,
            method="SLSQP",
            bounds=[(0, top_mw)] * len(offers),
            constraints=constraints,
        )
        for start in draw.uniform(0, top_mw, (1 if offers[0] > 0 else 6, len(offers)))
    ]
    return min(own.fun for own in found if own.success)


@pytest.mark.parametrize("seed", range(4))
def test_random_close_offers_reach_the_optimum_in_both_markets(market, seed):
    draw, buses = np.random.default_rng(seed), list("ABCDE")
    branches = [
        {"branch": a + b, "from_bus": a, "to_bus": b, "x_pu": draw.uniform(0.05, 0.2)}
        | {
            "r_pu": draw.uniform(0.002, 0.02),
            "limit_mw": draw.choice([40, 500]),
            "tap": 1,
            "shift_deg": 0,
        }
        for a, b in ("AB", "BC", "CD", "DE", "EA", "AC")
    ]
    offers = np.round(draw.uniform(30, 30.6, 5), 2) * (-1 if seed % 4 == 3 else 1)
    load_mw = np.round(draw.uniform(0, 200, 5))
    loads = [f"LSE,{bus},{mw}" for bus, mw in zip(buses, load_mw, strict=True)]
    run = market(
        LOSSY,
        buses="bus,zone" + "".join(f"\n{bus},Z" for bus in buses),
        branches=pl.DataFrame(branches).write_csv(),
        **units(*(f"G{bus},{bus},0,250,{offer}" for bus, offer in zip(buses, offers, strict=True))),
        bids=series("account,pnode,mw,kind", [f"{row},demand" for row in loads]),
        rt_load=series("account,pnode,mw", loads),
    ).clear()
    ahead, prices = run.dispatch(), run.lmps()
    best = least_cost(Grid(buses, branches), load_mw, offers, 250, draw)
    assert run.cost / 24 == approx(best, rel=2e-5)
    assert run.price(2).dispatch(1) == approx(ahead, abs=0.002)
    assert run.lmps(1) == approx(prices, abs=1e-3)
    assert "losses_not_converged" not in run.warned
