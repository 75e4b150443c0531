"""Tiny markets written inline, and plain views of their results."""

from datetime import timedelta
from decimal import Decimal

import polars as pl

from tests.support.cases import DAY, day_inputs, series
from twosettle.checks import failing_checks
from twosettle.day_ahead import clear, commit
from twosettle.real_time import price
from twosettle.tables import Results

PLAIN = {"losses": False, "contingencies": "none"}
ONE_BUS = "bus,zone\nA,Z"
TWO_BUSES = "bus,zone\nA,West\nB,East"
THREE_BUSES = "bus,zone\nA,West\nB,West\nC,East"

# Li and Bo, "Small test systems for power system economic studies" (2010).
FIVE_BUS = {
    "buses": "bus,zone\nA,Z\nB,Z\nC,Z\nD,Z\nE,Z",
    "branches": """
        branch,from_bus,to_bus,x_pu,r_pu,limit_mw
        AB,A,B,0.0281,0.00281,400
        AD,A,D,0.0304,0.00304,
        AE,A,E,0.0064,0.00064,
        BC,B,C,0.0108,0.00108,
        CD,C,D,0.0297,0.00297,
        DE,D,E,0.0297,0.00297,240
    """,
    "units": """
        unit,account,bus,min_mw,max_mw
        Alta,G,A,0,40
        ParkCity,G,A,0,170
        Solitude,G,C,0,520
        Sundance,G,D,0,200
        Brighton,G,E,0,600
    """,
    "offers": """
        unit,mw,price
        Alta,40,14
        ParkCity,170,15
        Solitude,520,30
        Sundance,200,40
        Brighton,600,10
    """,
}


def stepping(values):
    """The value for each period: the list, then its last item for ever."""
    values = values if isinstance(values, list) else [values]
    return lambda index: values[min(index, len(values) - 1)]


def demand(mw, pnode="A", *more, day=DAY):
    """Fixed demand by the hour, and further `account,kind,pnode,mw,price,source` rows."""
    at = stepping(mw)
    header = "account,kind,pnode,mw,price,source"
    return series(header, lambda hour: [f"LSE,demand,{pnode},{at(hour)},,", *more], day=day)


def load(mw, pnode="A", day=DAY):
    at = stepping(mw)
    return series("account,pnode,mw", lambda i: [f"LSE,{pnode},{at(i)}"], minutes=5, day=day)


def at(hour, minute=0):
    return DAY.label(DAY.start_utc + timedelta(hours=hour, minutes=minute))


def units(*rows, columns=""):
    """Rows of `unit,bus,min_mw,max_mw,price`, then the further columns; one offer step each."""
    table = [f"unit,account,bus,min_mw,max_mw{',' * bool(columns)}{columns}"]
    offers = ["unit,mw,price"]
    for row in rows:
        unit, bus, low, high, offer, *rest = row.split(",")
        rest += [""] * (len(columns.split(",")) * bool(columns) - len(rest))
        table.append(",".join([unit, unit, bus, low, high, *rest]))
        offers.append(f"{unit},{high},{offer}")
    return {"units": "\n".join(table), "offers": "\n".join(offers)}


class Market:
    """Every stage that it runs must also pass the declared OCC."""

    def __init__(self, folder, settings=None, day=DAY, prior=None, **tables):
        tables.setdefault("buses", ONE_BUS)
        self.inputs = day_inputs(folder, PLAIN | (settings or {}), day=day, **tables)
        self.results = Results({} if prior is None else {"prior_unit_states": prior})

    def clear(self):
        return self._keep("clear", clear(self.inputs, self.results))

    def commit(self):
        return self._keep("commit", commit(self.inputs, self.results))

    def price(self, intervals=None, **options):
        through_utc = intervals and self.inputs.day.start_utc + timedelta(minutes=5 * intervals)
        found = price(self.inputs, self.results, through_utc=through_utc, **options)
        return self._keep("price", found, through_utc)

    def _keep(self, stage, found, through_utc=None):
        self.last, self.upstream = found, self.results
        assert not failing_checks(stage, self.inputs, self.results, found, through_utc=through_utc)
        self.results = self.results | found
        return self

    def column(self, table, name, **where):
        """A column of the last stage's results, in order of time."""
        rows = self.last[table].filter(**where) if where else self.last[table]
        if "start_utc" in rows.columns:
            rows = rows.sort("start_utc", maintain_order=True)
        return [float(v) if isinstance(v, Decimal) else v for v in rows[name]]

    def first(self, table, key, name, period=0, **where):
        """One period of a table, as a mapping."""
        start_utc = self.last["lmps"]["start_utc"].unique().sort()[period]
        where |= {"start_utc": start_utc}
        keys, values = (self.column(table, column, **where) for column in (key, name))
        return dict(zip(keys, values, strict=True))

    def lmp(self, pnode="A"):
        return self.column("lmps", "lmp", pnode=pnode)

    def lmps(self, period=0, part="lmp"):
        return self.first("lmps", "pnode", part, period)

    def mw(self, unit):
        return self.column("schedules", "mw", unit=unit)

    def dispatch(self, period=0):
        return self.first("schedules", "unit", "mw", period)

    def online(self, unit):
        return self.column("schedules", "online", unit=unit)

    def hours_online(self, unit):
        return [index for index, online in enumerate(self.online(unit)) if online]

    @property
    def cost(self):
        return float(self.last["clearings"].select(pl.col("cost")).item())

    @property
    def warned(self):
        return {warning.check: warning.message for warning in self.last.warnings}
