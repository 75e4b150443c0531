"""Solves a day of a MATPOWER case, with a folder's storage and DC lines. Prints cost and prices."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from matpowercaseframes import CaseFrames
from pypsa_dispatch import build, solve

_NUDGE_MW = 1e-3


def add_storage(network: pypsa.Network, units: pd.DataFrame) -> None:
    final_mwh = pd.DataFrame(np.nan, network.snapshots, units.index)
    final_mwh.iloc[-1] = units["final_mwh"]
    network.add(
        "StorageUnit",
        units.index,
        bus=units["bus"],
        p_nom=units["max_discharge_mw"],
        p_min_pu=-units["max_charge_mw"] / units["max_discharge_mw"],
        max_hours=units["max_mwh"] / units["max_discharge_mw"],
        efficiency_store=units["charge_efficiency"],
        efficiency_dispatch=units["discharge_efficiency"],
        marginal_cost=units["cost"],
        state_of_charge_initial=units["initial_mwh"],
        state_of_charge_set=final_mwh,
    )


def add_dc_lines(network: pypsa.Network, lines: pd.DataFrame) -> None:
    """A link's efficiency holds one way, so each line is two."""
    for sending, receiving in (("from_bus", "to_bus"), ("to_bus", "from_bus")):
        network.add(
            "Link",
            [f"{name} {sending}" for name in lines.index],
            bus0=lines[sending].to_numpy(),
            bus1=lines[receiving].to_numpy(),
            p_nom=lines["max_mw"].to_numpy(),
            efficiency=1 - lines["loss_factor"].to_numpy(),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("folder", type=Path)
    parser.add_argument("factors", type=float, nargs="+")
    parser.add_argument(
        "--nudge", type=int, default=0, help="1 adds a little load, -1 takes it off"
    )
    options = parser.parse_args()
    network = build(CaseFrames(options.case), options.factors, nudged=False)
    load_mw = network.loads_t.p_set
    load_mw += options.nudge * np.random.default_rng(0).uniform(0, _NUDGE_MW, load_mw.shape)
    buses = dict.fromkeys(("bus", "from_bus", "to_bus"), str)
    for name, add in (("storage", add_storage), ("dc_lines", add_dc_lines)):
        add(network, pd.read_csv(options.folder / f"{name}.csv", index_col=0, dtype=buses))
    cost, prices = solve(network)
    print("\n" + json.dumps({"cost": cost, "prices": prices.to_dict("list")}))
