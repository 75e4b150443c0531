"""pandapower's side of the state estimator benchmark.

write NETWORK FOLDER INTERVALS NOISE    a case with telemetry from its power flow, and flow.csv
estimate FOLDER                         its estimates from that telemetry, as peer.csv

NETWORK is the name of one of its networks, or a folder with RTS-GMLC's source files.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks
import pandas as pd
from pandapower.converter.pypower import from_ppc
from pandapower.estimation import estimate

SIDES = {"line": ("from", "to"), "trafo": ("hv", "lv")}


def rts_gmlc(folder: Path) -> Any:
    bus, branch, gen = (pd.read_csv(folder / f"{name}.csv") for name in ("bus", "branch", "gen"))
    gen = gen[gen["QMax MVAR"] > 0].groupby("Bus ID", as_index=False)
    gen = gen.agg({"MW Inj": "sum", "V Setpoint p.u.": "max"})
    kind = np.where(bus["Bus Type"] == "Ref", 3, 1 + bus["Bus ID"].isin(gen["Bus ID"]))

    def matrix(*columns: Any) -> Any:
        return np.column_stack(np.broadcast_arrays(*columns)).astype(float)

    loads = bus[["MW Load", "MVAR Load", "MW Shunt G", "MVAR Shunt B"]].to_numpy().T
    lines = branch[["From Bus", "To Bus", "R", "X", "B"]].to_numpy().T
    held = gen["V Setpoint p.u."]
    # One nominal voltage throughout keeps each tap at its from end.
    case = {
        "baseMVA": 100,
        "bus": matrix(bus["Bus ID"], kind, *loads, 1, 1, 0, 230, 1, 2, 0),
        "gen": matrix(gen["Bus ID"], gen["MW Inj"], 0, 999, -999, held, 100, 1, 9999, 0),
        "branch": matrix(*lines, 100, 100, 100, branch["Tr Ratio"], 0, 1, -360, 360),
    }
    return from_ppc(case)


def write(network: str, folder: Path, intervals: int, noise: float) -> None:
    known = getattr(pandapower.networks, network, None)
    net = known() if known else rts_gmlc(Path(network))
    net.trafo[["i0_percent", "pfe_kw"]] = 0.0  # the case format has no magnetising branch
    pp.runpp(net, numba=False)
    write_network(net, folder)
    pp.to_json(net, str(folder / "net.json"))
    random, telemetry, flows = np.random.default_rng(1), [], []
    for index in range(intervals):
        start = (pd.Timestamp("2020-07-10") + pd.Timedelta(minutes=5 * index)).isoformat()
        net.gen["scaling"] = net.load["scaling"] = 0.8 + 0.2 * np.cos(2 * np.pi * index / 288)
        pp.runpp(net, tolerance_mva=1e-10, numba=False)
        read = readings(net).assign(start=start, simulated=True)
        read["value"] += noise * read["sigma"] * random.standard_normal(len(read))
        telemetry.append(read)
        flows.append(voltages(net.res_bus, index))
    pd.concat(telemetry).to_csv(folder / "case/telemetry.csv", index=False, float_format="%.10f")
    pd.concat(flows).to_csv(folder / "flow.csv", index=False)


def write_network(net: Any, folder: Path) -> None:
    """From the per-unit model that the power flow has just solved."""
    case, bus, branch = folder / "case", net._ppc["bus"], net._ppc["branch"].real
    case.mkdir(parents=True)
    names = net.bus.index.to_numpy()
    ends = names[branch[:, :2].astype(int)].T
    fed = sorted({*net.gen["bus"], *net.ext_grid["bus"]})
    columns = {"r_pu": 2, "x_pu": 3, "charging_pu": 4, "tap": 8, "shift_deg": 9}
    tables = {
        "buses": {"bus": names, "zone": "Z", "shunt_mw": bus[:, 4], "shunt_mvar": bus[:, 5]},
        "branches": {
            "branch": [f"{table}{index}" for table in SIDES for index in net[table].index],
            "from_bus": ends[0],
            "to_bus": ends[1],
            **{name: branch[:, column] for name, column in columns.items()},
        },
        "units": {"unit": fed, "account": "A", "bus": fed, "min_mw": 0, "max_mw": 1000},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(case / f"{name}.csv", index=False, float_format="%.12g")


def readings(net: Any) -> pd.DataFrame:
    """Each bus's voltage and injection, each unit, and the flow into each branch's from end."""

    def rows(kind: str, values: pd.Series, prefix: str = "", sigma: float = 0.5) -> pd.DataFrame:
        element = [f"{prefix}{index}" for index in values.index]
        return pd.DataFrame({"kind": kind, "element": element, "value": values, "sigma": sigma})

    def total(column: str, *tables: str) -> pd.Series:
        parts = [net[f"res_{table}"][column].set_axis(net[table]["bus"]) for table in tables]
        return pd.concat(parts).groupby(level=0).sum()

    found = [rows("voltage_pu", net.res_bus["vm_pu"], sigma=0.002)]
    for power, unit in (("p", "mw"), ("q", "mvar")):
        column = f"{power}_{unit}"
        injected = total(column, "gen", "ext_grid").sub(total(column, "load"), fill_value=0)
        found.append(rows(f"injection_{unit}", injected.reindex(net.bus.index, fill_value=0)))
        for table, (side, _) in SIDES.items():
            found.append(rows(f"from_{unit}", net[f"res_{table}"][f"{power}_{side}_{unit}"], table))
    return pd.concat([*found, rows("unit_mw", total("p_mw", "gen", "ext_grid"))])


def voltages(result: pd.DataFrame, interval: int) -> pd.DataFrame:
    angle = result["va_degree"] - result["va_degree"].iloc[0]
    columns = {"bus": result.index, "voltage_pu": result["vm_pu"], "angle_deg": angle}
    return pd.DataFrame({"interval": interval, **columns})


def estimate_day(folder: Path) -> None:
    net = pp.from_json(str(folder / "net.json"))
    telemetry = pd.read_csv(folder / "case/telemetry.csv", dtype={"element": str})
    telemetry = telemetry[telemetry["kind"] != "unit_mw"]
    found, seconds = [], 0.0
    for index, (_, read) in enumerate(telemetry.groupby("start")):
        if index == 0:
            for kind, element, sigma in read[["kind", "element", "sigma"]].to_numpy():
                table = element.rstrip("0123456789") or "bus"
                quantity = "v" if kind == "voltage_pu" else "p" if kind.endswith("mw") else "q"
                side = SIDES.get(table, [None])[0]
                position = int(element.removeprefix(table))
                pp.create_measurement(net, quantity, table, 0, sigma, position, side)
        # It counts a bus's consumption as positive.
        sign = np.where(read["kind"].str.startswith("injection"), -1, 1)
        net.measurement["value"] = sign * read["value"].to_numpy()
        began = time.perf_counter()
        # Like ours, it starts from the last state.
        outcome = estimate(net, init="results" if index else "flat", tolerance=1e-8)
        seconds += time.perf_counter() - began
        assert outcome["success"]
        net.res_bus[["vm_pu", "va_degree"]] = net.res_bus_est[["vm_pu", "va_degree"]]
        found.append(voltages(net.res_bus_est, index))
    pd.concat(found).to_csv(folder / "peer.csv", index=False)
    print(json.dumps({"seconds": seconds}))


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write(sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]), float(sys.argv[5]))
    else:
        estimate_day(Path(sys.argv[2]))
