"""Small cases whose bills are worked by hand, and readers for what the reports write."""

import csv
from decimal import Decimal
from html.parser import HTMLParser

from tests.support.cases import DAY, series, write_case

# In each hour of `two_bus`, with 110 MWh metered. Day-ahead, LOAD buys 100 MW at $30, half of it
# at B, where congestion is $5 and losses $1. In real time it takes 10 MWh more at $40, and its
# 66 MWh at B are 16 more than it bought there, at $10 and $1. It alone shares the pools.
LOAD_HOUR = {
    1200: 3000,
    1205: 400,
    1210: 250,
    1215: 160,
    1220: 50,
    1225: 16,
    2215: -160,
    2220: -466,
}
NET_HOUR = {"GEN": -3000, "HOLDER": -100, "LOAD": 3250, "OPERATOR": -150}


def two_bus(folder, days=(DAY,), mwh=110, gen="GEN", load="LOAD", holder="HOLDER", b="B", **more):
    def hourly(header, rows):
        texts = [series(header, rows, day=day).split("\n") for day in days]
        return "\n".join([texts[0][0], *(line for text in texts for line in text[1:])])

    return write_case(
        folder,
        {"scope": "market", **more},
        buses=f"bus,zone\nA,Z\n{b},Z",
        pnodes=f"pnode,name\n{b},BELPRE",
        aggregates="aggregate,kind,zone\nRES,residual,Z",
        aggregate_factors=hourly(
            "aggregate,bus,da_factor,rt_factor", ["RES,A,0.5,0.4", f"RES,{b},0.5,0.6"]
        ),
        prices_da=hourly("pnode,energy,congestion,loss", ["A,30,0,0", f"{b},30,5,1"]),
        prices_rt=hourly("pnode,energy,congestion,loss", ["A,40,0,0", f"{b},40,10,1"]),
        awards_da=hourly(
            "account,kind,pnode,mw", [f"{gen},generation,A,100", f"{load},demand,RES,100"]
        ),
        meters=hourly(
            "account,kind,pnode,mwh",
            [f"{gen},generation,A,100", *([f"{load},load,RES,{mwh}"] if mwh else [])],
        ),
        ftrs=f"ftr,account,source,sink,mw,first_day,last_day\nF1,{holder},A,{b},20,2024-01-01,2024-12-31",
    )


def published_make_whole(folder):
    """The first balancing make-whole example of PJM's training slides on uplift."""
    output = {10: 400, 11: 400, 12: 300, 13: 300}
    lmp = {10: 65, 11: 75, 12: 20, 13: 25}
    return write_case(
        folder,
        buses="bus,zone\nA,Z",
        units="""unit,account,bus,min_mw,max_mw,no_load_cost,startup_cost,min_run_h,start_time_h,\
initial_h,curve\nU1,OWNER,A,300,400,2000,10000,4,6,-24,sloped""",
        offers="unit,mw,price\nU1,300,50\nU1,400,60",
        dispatch=series(
            "unit,online,desired_mw", lambda h: [f"U1,{h in output},{output.get(h, 0)}"]
        ),
        meters=series(
            "account,kind,pnode,mwh,unit", lambda h: [f"OWNER,generation,A,{output.get(h, 0)},U1"]
        ),
        prices_da=series("pnode,energy,congestion,loss", ["A,30,0,0"]),
        prices_rt=series("pnode,energy,congestion,loss", lambda h: [f"A,{lmp.get(h, 30)},0,0"]),
    )


def cleared_market(folder):
    """A congested market with losses, reserves, uplift, a shortage, a fallback and odd names."""

    def load_mw(hour):
        return 130.37 + 7.13 * min(hour, 24 - hour)

    def real_time_load(interval):
        mw = load_mw(interval // 12) + (19 if interval // 12 == 12 else 1.7)
        return [] if interval == 40 else [f"LSE,</svg>$x$,{mw:.2f}"]

    return write_case(
        folder,
        {"meters": "dispatch", "contingencies": "none", "invented": "All of <it>."},
        buses="bus,zone,base_load_mw\nWest,Z,10\n</svg>$x$,Z,90",
        branches="branch,from_bus,to_bus,x_pu,r_pu,limit_mw\n<i>tie,West,</svg>$x$,0.1,0.01,150",
        units="""
            unit,account,bus,min_mw,max_mw,no_load_cost,startup_cost,start_time_h,unit_type
            <b>cheap,GENCO,West,0,170,0,0,0,<u>coal
            peaker,[red]RIVAL,</svg>$x$,30,90,333.33,1000,2,gas
            """,
        offers="unit,mw,price\n<b>cheap,170,21.37\npeaker,90,53.19",
        bids=series(
            "account,kind,pnode,mw,price,source",
            lambda h: [f"LSE,demand,</svg>$x$,{load_mw(h):.2f},,", "UTC,utc,</svg>$x$,3.3,99,West"],
        ),
        rt_load=series("account,pnode,mw", real_time_load, minutes=5),
        reserve_curves="product,zone,mw,price\nsynchronized,RTO,25,300",
    )


def read_csv(path):
    """The rows under the header, which is the first line of more than one cell."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = (row for row in csv.reader(file) if len(row) > 1)
    return [dict(zip(header, row, strict=True)) for row in rows]


def total(rows, column="amount"):
    return sum(Decimal(row[column] or 0) for row in rows)


class Page(HTMLParser):
    """A page's tags, its text, and each table's cells by the heading above it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.tables = set(), "", {}
        self._start, self._heading = 0, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag in ("h3", "td", "th"):
            self._start = len(self.text)
        elif tag == "tr":
            self.tables.setdefault(self._heading, []).append([])

    def handle_endtag(self, tag):
        text = self.text[self._start :].replace("\N{MINUS SIGN}", "-")
        if tag == "h3":
            self._heading = text
        elif tag in ("td", "th"):
            self.tables[self._heading][-1].append(text)

    def handle_data(self, data):
        self.text += data
