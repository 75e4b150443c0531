"""Small random markets, each from a seed."""

import numpy as np

from tests.support.cases import day_inputs, series


def random_network(seed):
    """A ring with chords: a parallel line, a tap, a phase shifter and a series capacitor."""
    random = np.random.default_rng(seed)
    count = int(random.integers(4, 8))
    ends = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, 1), (0, 2), (3, 1)]
    branches = [
        {
            "from_bus": f"B{from_bus}",
            "to_bus": f"B{to_bus}",
            "x_pu": random.uniform(0.05, 0.2),
            "r_pu": random.uniform(0.002, 0.02),
            "limit_mw": random.uniform(20, 60),
            "emergency_limit_mw": random.uniform(60, 70),
            "tap": 1,
            "shift_deg": 0,
        }
        for from_bus, to_bus in ends
    ]
    branches[-1] |= {"tap": random.uniform(0.9, 1.1), "shift_deg": random.uniform(-3, 3)}
    branches[1]["tap"] = random.uniform(0.9, 1.1)
    # A series capacitor: a negative reactance behind a line, with a bus between them.
    branches.append(branches[-2] | {"from_bus": f"B{count}", "x_pu": -0.03, "r_pu": 0})
    branches[-3]["to_bus"] = f"B{count}"
    return [f"B{bus}" for bus in range(count + 1)], branches


def random_market(folder, seed, settings, extra_mw=lambda hour, bus: 0):
    """The same load in every hour, plus `extra_mw`. Each load has a unit beside it."""
    buses, branches = random_network(seed)
    random = np.random.default_rng([seed, 1])
    load_mw = {bus: round(random.uniform(30, 110), 2) for bus in buses[:-1]} | {buses[-1]: 2}
    units, offers = [], []
    for number, bus in enumerate(buses[:-1]):
        price = random.uniform(10, 25) if number % 3 == 0 else random.uniform(35, 90)
        units.append(f"G{number},OWNER,{bus},0,400,self_committed")
        offers += [f"G{number},150,{price:.2f}", f"G{number},400,{price + 7:.2f}"]

    def loads(hour):
        return [f"LSE,{bus},{mw + extra_mw(hour, bus):.3f}" for bus, mw in load_mw.items()]

    lines = [",".join(map(str, [f"L{n}", *b.values()])) for n, b in enumerate(branches)]
    return day_inputs(
        folder,
        settings | {"mip_gap": 0},
        buses="\n".join(["bus,zone", *(f"{bus},Z" for bus in buses)]),
        branches="\n".join([",".join(["branch", *branches[0]]), *lines]),
        units="\n".join(["unit,account,bus,min_mw,max_mw,status", *units]),
        offers="\n".join(["unit,mw,price", *offers]),
        bids=series("account,pnode,mw,kind", lambda h: [f"{row},demand" for row in loads(h)]),
        rt_load=series("account,pnode,mw", loads),
    )
