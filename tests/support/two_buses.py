"""A sound two-bus market, for tests that break one thing in it."""

from tests.support.cases import DAY, day_inputs, series

NOON = "2024-07-10T12:00-04:00"
NOON_UTC = DAY.hours()[12]

MARKET = {
    "buses": "bus,zone\nA,West\nB,East",
    "branches": "branch,from_bus,to_bus,x_pu\nAB,A,B,0.1",
    "units": "unit,account,bus,min_mw,max_mw\nG,GEN,A,0,200",
    "offers": "unit,mw,price\nG,200,20",
    "bids": series("account,kind,pnode,mw", ["LSE,demand,B,100"]),
    "rt_load": series("account,pnode,mw", ["LSE,B,100"]),
}
POSITIONS = {
    "prices_da": series("pnode,energy,congestion,loss", ["B,20,0,0"]),
    "prices_rt": series("pnode,energy,congestion,loss", ["B,30,0,0"]),
    "awards_da": series("account,kind,pnode,mw", ["LSE,demand,B,100"]),
    "meters": series("account,kind,pnode,mwh", ["LSE,load,B,100"]),
}


def changed(folder, base, settings=None, **tables):
    """The day of `base` with some tables replaced. None removes one."""
    kept = {name: text for name, text in (base | tables).items() if text is not None}
    return day_inputs(folder, settings, **kept)


def without(text, *fragments):
    """CSV text less the rows that hold any of the fragments."""
    return "\n".join(row for row in text.splitlines() if not any(f in row for f in fragments))
