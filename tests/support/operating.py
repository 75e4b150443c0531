"""Two cases of any length whose bills can be worked out in one's head."""

from decimal import Decimal

from tests.support.cases import DAY, series, write_case
from tests.support.workspaces import rows

D1, D2, D3 = (DAY.shifted(number).date for number in range(3))


def over_days(header, rows_of_day, days, first=DAY):
    """`rows_of_day` is what `series` takes, or a function of the day's index that returns it."""
    lines = [f"start,{header}"]
    for index in range(days):
        day_rows = rows_of_day(index) if callable(rows_of_day) else rows_of_day
        lines += series(header, day_rows, day=first.shifted(index)).splitlines()[1:]
    return "\n".join(lines)


def shadow_case(folder, days=1, meter_mwh=None, first=DAY, settings=None):
    """LSE buys 100 MW day-ahead at $30 and uses 110 MW, unless `meter_mwh` has that day's index.

    The difference is priced at $40, so a day costs $72,000 (1200) and $9,600 (1205).
    """
    prices = "pnode,energy,congestion,loss"

    def meters(index):
        return [f"LSE,load,A,{(meter_mwh or {}).get(index, 110)}"]

    return write_case(
        folder,
        settings,
        prices_da=over_days(prices, ["A,30,0,0"], days, first),
        prices_rt=over_days(prices, ["A,40,0,0"], days, first),
        awards_da=over_days("account,kind,pnode,mw", ["LSE,demand,A,100"], days, first),
        meters=over_days("account,kind,pnode,mwh", meters, days, first),
    )


def market_case(folder, days=1, bid_mw=None, meter_mwh=None, first=DAY, settings=None):
    """One bus, where BASE sells up to 100 MW at $20 and PEAK more at $50.

    LSE bids 80 MW and uses 90 MW, so a day costs it $38,400 (1200) and $4,800 (1205).
    """

    def bids(index):
        return [f"LSE,demand,A,{(bid_mw or {}).get(index, 80)}"]

    def meters(index):
        return [f"LSE,load,A,{(meter_mwh or {}).get(index, 90)}"]

    return write_case(
        folder,
        {"meters": "dispatch_for_units", "losses": False} | (settings or {}),
        buses="bus,zone\nA,Z",
        units="""
            unit,account,bus,min_mw,max_mw,status
            BASE,GEN,A,0,100,self_committed
            PEAK,GEN,A,0,100,self_committed
        """,
        offers="unit,mw,price\nBASE,100,20\nPEAK,100,50",
        bids=over_days("account,kind,pnode,mw", bids, days, first),
        rt_load=over_days("account,pnode,mw", ["LSE,A,90"], days, first),
        meters=over_days("account,kind,pnode,mwh", meters, days, first),
    )


def postings(workspace):
    """LSE's net amount in each version of each day."""
    query = """select operating_day, version, sum(amount) from ledger
        where account = 'LSE' and stage = 'settle' group by all order by all"""
    return [(day, version, Decimal(amount)) for day, version, amount in rows(workspace, query)]


def whole_ledger(workspace):
    """Everything in the ledger that does not depend on when it was written."""
    return rows(workspace, "select * exclude (run_id, posted_utc) from ledger order by entry")


def actions(outcomes):
    return {outcome.stage: outcome.action for outcome in outcomes}
