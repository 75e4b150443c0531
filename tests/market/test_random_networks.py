"""Random networks with shifters, controls and flowgates, against scipy on a bus-angle model."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import minimize

from tests.independent.power_flow import Grid
from tests.market.markets import at, units
from tests.support.cases import series

BUSES, ENDS, TOP_MW = list("ABCDE"), ("AB", "BC", "CD", "DE", "EA", "AC"), 250
RANGES_DEG = {"BC": (-4, 6), "AC": (-1, 1)}


class RandomMarket:
    def __init__(self, seed):
        draw = np.random.default_rng(seed)
        self.branches = [
            {"branch": a + b, "from_bus": a, "to_bus": b, "x_pu": draw.uniform(0.05, 0.2), "tap": 1}
            | {"r_pu": draw.uniform(0.002, 0.02) * (seed % 3 > 0), "shift_deg": 0}
            | {"limit_mw": draw.choice([40, 500])}
            | dict(
                zip(("min_shift_deg", "max_shift_deg"), RANGES_DEG.get(a + b, (0, 0)), strict=True)
            )
            for a, b in ENDS
        ]
        self.offers = np.round(draw.uniform(30, draw.choice([31, 60]), 5), 2)
        self.load_mw = np.round(draw.uniform(0, 200, 5))
        self.controlled, self.gate = draw.choice(6, 2)
        self.share, self.gate_price = np.round(draw.uniform([0.3, 0], [1, 8]), 2)

    def tables(self):
        loads = [f"LSE,{bus},{mw}" for bus, mw in zip(BUSES, self.load_mw, strict=True)]
        fleet = [f"G{b},{b},0,{TOP_MW},{own}" for b, own in zip(BUSES, self.offers, strict=True)]
        return {
            "buses": "bus,zone" + "".join(f"\n{bus},Z" for bus in BUSES),
            "branches": pl.DataFrame(self.branches).write_csv(),
            **units(*fleet),
            "bids": series("account,pnode,mw,kind", [f"{row},demand" for row in loads]),
            "rt_load": series("account,pnode,mw", loads),
            "constraint_controls": "facility,start,control_share\n"
            f"{ENDS[self.controlled]},{at(0)},{self.share}",
            "flowgates": "start,facility,account,entitlement_mw,shadow_price\n"
            f"{at(0)},{ENDS[self.gate]},NEXT,0,{self.gate_price}",
        }

    def flows(self, point):
        """The imbalance and the flows, for the units' MW followed by the shifts."""
        shifts = dict(zip(RANGES_DEG, point[5:], strict=True))
        grid = Grid(BUSES, [b | {"shift_deg": shifts.get(b["branch"], 0)} for b in self.branches])
        injection_mw = (point[:5] - self.load_mw)[:, None]
        injection_mw = injection_mw - grid.bus_losses(injection_mw)
        return injection_mw.sum(), grid.flows(injection_mw)[:, 0]

    def cost(self, point, real_time):
        return (
            self.offers @ point[:5] + real_time * self.gate_price * self.flows(point)[1][self.gate]
        )

    def least_cost(self, real_time):
        limit_mw = np.array([branch["limit_mw"] for branch in self.branches], dtype=float)
        limit_mw[self.controlled] *= self.share if real_time else 1

        def room_mw(point):
            flow_mw = self.flows(point)[1]
            return np.append(limit_mw - flow_mw, limit_mw + flow_mw)

        found = minimize(
            lambda point: self.cost(point, real_time) / 10,
            np.append(self.load_mw, [0, 0]),
            method="SLSQP",
            bounds=[(0, TOP_MW)] * 5 + list(RANGES_DEG.values()),
            constraints=[
                {"type": "eq", "fun": lambda point: self.flows(point)[0]},
                {"type": "ineq", "fun": room_mw},
            ],
            options={"ftol": 1e-6},
        )
        return found.fun * 10, room_mw


@pytest.mark.parametrize("seed", range(3))
def test_both_markets_reach_the_optimum(market, seed):
    drawn = RandomMarket(seed)
    run = market({"losses": True}, **drawn.tables())
    for real_time, stage in enumerate((run.clear, lambda: run.price(1))):
        shifts = stage().first("branch_flows", "branch", "shift_deg")
        point = np.array([*run.dispatch().values(), *(shifts[name] for name in RANGES_DEG)])
        best, room_mw = drawn.least_cost(real_time)
        assert drawn.cost(point, real_time) == approx(best, rel=2e-4)
        assert abs(drawn.flows(point)[0]) < 0.01
        assert room_mw(point).min() > -0.01
        assert not run.warned
