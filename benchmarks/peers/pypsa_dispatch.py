"""Solves a MATPOWER case's lossless DC dispatch with PyPSA on HiGHS. Prints cost and prices.

There is one snapshot for each factor, which scales the positive loads. They are solved one at a
time, because twelve of the largest network's together need over 21 GB.
"""

import argparse
import gc
import json

import numpy as np
import pandas as pd
import pypsa
from matpowercaseframes import CaseFrames

_NUDGE_MW = 1e-3


def build(case: CaseFrames, factors: list[float], nudged: bool) -> pypsa.Network:
    network = pypsa.Network()
    buses = case.bus["BUS_I"].astype(int).astype(str).to_numpy()
    base_mw = case.bus["PD"].to_numpy()
    constant_mw = np.minimum(base_mw, 0) + case.bus["GS"].to_numpy()
    load_mw = np.outer(factors, np.maximum(base_mw, 0)) + constant_mw
    if nudged:
        nudge_mw = np.random.default_rng(0).uniform(0, _NUDGE_MW, len(buses))
        load_mw = np.vstack([load_mw, load_mw + nudge_mw, load_mw - nudge_mw])
    network.set_snapshots(range(len(load_mw)))
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(load_mw, network.snapshots, buses))
    _add_branches(network, case)
    _add_generators(network, case)
    return network


def _add_branches(network: pypsa.Network, case: CaseFrames) -> None:
    live = case.branch[case.branch["BR_STATUS"] > 0]
    rating = live["RATE_A"].replace(0, 1e6).to_numpy()
    network.add(
        "Transformer",
        [f"branch {number}" for number in live.index],
        bus0=live["F_BUS"].astype(int).astype(str).to_numpy(),
        bus1=live["T_BUS"].astype(int).astype(str).to_numpy(),
        s_nom=rating,
        x=live["BR_X"].to_numpy() * rating / case.baseMVA,  # PyPSA's base is the rating
        tap_ratio=live["TAP"].replace(0, 1).to_numpy(),
        phase_shift=live["SHIFT"].to_numpy(),
    )


def _add_generators(network: pypsa.Network, case: CaseFrames) -> None:
    in_service = (case.gen["GEN_STATUS"] > 0).to_numpy()
    live = case.gen[in_service]
    quadratic, linear, _ = case.gencost.to_numpy()[in_service, 4:7].T
    network.add(
        "Generator",
        [f"unit {number}" for number in live.index],
        bus=live["GEN_BUS"].astype(int).astype(str).to_numpy(),
        p_nom=1,
        p_min_pu=live["PMIN"].to_numpy(),
        p_max_pu=live["PMAX"].to_numpy(),
        marginal_cost=linear,
        marginal_cost_quadratic=quadratic,
    )


def solve(network: pypsa.Network) -> tuple[float, pd.DataFrame]:
    # `optimize()` would end with a dense inverse, for voltage angles that nobody asked for.
    status, condition = network.optimize.create_model().solve("highs", io_api="direct")
    if status != "ok":
        raise SystemExit(f"PyPSA ended with {condition}")
    network.optimize.assign_duals()
    return network.model.objective.value, network.buses_t.marginal_price


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("factors", type=float, nargs="+")
    parser.add_argument("--nudged", action="store_true", help="add a little more and less load")
    options = parser.parse_args()
    frames = CaseFrames(options.case)
    costs, prices = [], []
    for factor in options.factors:
        cost, price = solve(build(frames, [factor], options.nudged))
        costs.append(cost)
        prices.append(price)
        gc.collect()  # a network and its model refer to each other
    print("\n" + json.dumps({"cost": sum(costs), "prices": pd.concat(prices).to_dict("list")}))
