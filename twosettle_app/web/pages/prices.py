"""The network's prices at one time, and why one pnode's price is what it is."""

import polars as pl

from twosettle.explain import explain_price
from twosettle.reports.table import Column
from twosettle_app.web.blocks import Chart, Choices, Notice, Page
from twosettle_app.web.charts import MARKETS, price_lines
from twosettle_app.web.citations import working
from twosettle_app.web.grid import MARKED, Grid, filled
from twosettle_app.web.network_map import network_map
from twosettle_app.web.visit import NotFoundError, Visit

PARTS = {"lmp": "LMP", "energy": "Energy", "congestion": "Congestion", "loss": "Loss"}
_PRICES = [Column(name, f"{label} ($/MWh)", "price") for name, label in PARTS.items()]
_PNODES = [Column("pnode", "Pnode"), Column("name", "Name"), Column("zone", "Zone"), *_PRICES]
_CONSTRAINTS = (
    Column("constraint_name", "Constraint", "prose"),
    *(Column("flow_mw", "Flow (MW)", "mw"), Column("limit_mw", "Limit (MW)", "mw")),
    Column("shadow_price", "Shadow price ($/MWh)", "price"),
)
_TIMES = """select market, start_utc, max(lmp) - min(lmp) as spread from lmps
    group by all order by market, start_utc"""
_AT_ONE_TIME = """select lmps.*, zone from lmps left join input_buses on pnode = bus
    where market = $1 and start_utc = $2 and ($3::text is null or zone = $3)"""
_BINDING = "from binding_constraints where market = ? order by shadow_price desc, constraint_name"


def prices(visit: Visit) -> Page:
    part, zone = visit.choice("part", list(PARTS)), visit.query.get("zone")
    with visit.stored_day() as stored:
        times = stored.frame(_TIMES)
        if times.is_empty():
            return Page("Prices", [Notice("plain", "This day has no prices yet.")], "", stored)
        markets = [market for market in MARKETS if market in times["market"]]
        market = visit.choice("market", markets)
        times = stored.clocked(times.filter(market=market))
        # A time that this market lacks falls to its hour. With none, show where prices part most.
        asked = stored.moment(visit.query["time"]) if "time" in visit.query else None
        index = times["spread"].cast(float).arg_max() or 0
        index = max(0, int((times["start_utc"] <= asked).sum()) - 1) if asked else index
        moment, time = times["start_utc"][index], times["start"][index]
        pnodes = stored.named(stored.frame(_AT_ONE_TIME, market, moment, zone))
        if pnodes.is_empty():
            raise NotFoundError(f"No bus of the zone {zone} is priced.")
        binding = stored.frame(_BINDING, market)
        chart = network_map(stored, market, part, times, index, binding, zone)
    rows = [
        ("Market", [(MARKETS[m], visit.here(market=m)) for m in markets], MARKETS[market]),
        ("Colour by", [(label, visit.here(part=p)) for p, label in PARTS.items()], PARTS[part]),
    ]
    if zone:
        rows.append(("Zone", [("All", visit.here(zone=None)), (zone, visit.here())], zone))
    links = {"pnode": lambda row: stored.url("price", pnode=row["pnode"], market=market, time=time)}
    pnodes = pnodes.sort(part, "pnode", descending=[True, False])
    ends = pl.concat([pnodes.head(5), pnodes.tail(5)]) if pnodes.height > 100 else pnodes.clear()
    columns, then = filled(_PNODES, pnodes), f"{MARKETS[market]}, from {time}."
    blocks = [
        Choices(rows),
        chart,
        Grid("Binding constraints", _CONSTRAINTS, binding.filter(start_utc=moment), then),
        Grid("Highest and lowest", columns, ends, then, links=links),
        Grid("Pnodes", columns, pnodes, f"{then} Each opens to its causes.", "", 15, links=links),
    ]
    return Page("Prices", blocks, stored.title, stored)


def price(visit: Visit) -> Page:
    pnode, time = visit.text("pnode"), visit.text("time")
    market = visit.choice("market", list(MARKETS)) if "market" in visit.query else None
    with visit.stored_day() as stored:
        moment = stored.moment(time)
        sql = "from lmps where pnode = ? order by start_utc, market"
        own = stored.named(stored.clocked(stored.frame(sql, pnode)))
    found = explain_price(
        visit.workspace, stored.day.date, pnode, time, market, version=stored.version
    )
    chosen = (pl.col("start_utc") == moment) & pl.col("market").is_in(
        [market] if market else [*MARKETS]
    )
    own = own.with_columns(chosen.alias(MARKED), market_name=pl.col("market").replace(MARKETS))

    def address(market: str, time: str) -> str:
        return stored.url("price", pnode=pnode, market=market, time=time)

    titles = [f"{name} LMP ($/MWh)" for name in own.filter(MARKED)["market_name"]]
    figure = price_lines(stored, own.with_columns(value="lmp"), address)
    mark = {"type": "line", "x0": time, "x1": time, "yref": "paper", "y0": 0, "y1": 1}
    figure["layout"]["shapes"] = [mark | {"line": {"width": 1, "dash": "dot"}}]
    blocks = [
        *(working(stored, one, time, title) for one, title in zip(found, titles, strict=True)),
        Chart("Through the day", "LMP in $/MWh. Click a time to explain it.", figure),
        Grid(
            "Every price",
            [Column("start", "From"), Column("market_name", "Market"), *_PRICES],
            own,
            folded=True,
            links={"start": lambda row: address(row["market"], row["start"])},
        ),
    ]
    trail = [stored.crumb, ("Prices", stored.url("prices", market=market, time=time))]
    return Page(f"The price at {pnode} from {time}", blocks, own["name"][0] or "", stored, trail)
