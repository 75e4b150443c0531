"""Exports as a utility or a trading desk would write them."""

from datetime import datetime, timedelta

ZONE = "America/New_York"
VALUES = 'values = { account = "ACME", kind = "load", pnode = "1" }'


def export(header, row, minutes=60, days=(15,)):
    """Days of July 2024. `row` spells an interval's start and end on the local clock."""
    step = timedelta(minutes=minutes)
    starts = [datetime(2024, 7, day) + n * step for day in days for n in range(1440 // minutes)]
    return "\n".join([header, *(row(start, start + step) for start in starts)]) + "\n"


def meters(mwh=1, days=(15,), account="ACME", header="start,account,kind,pnode,mwh"):
    return export(header, lambda start, _: f"{start:%F %R},{account},load,1,{mwh}", days=days)


def awards(mw=1, days=(15,)):
    header = "start,account,kind,pnode,mw"
    return export(header, lambda start, _: f"{start:%F %R},ACME,demand,1,{mw}", days=days)


def prices(energy, days=(15,)):
    header = "start,pnode,energy,congestion,loss"
    return export(header, lambda start, _: f"{start:%F %R},1,{energy},0,0", days=days)
