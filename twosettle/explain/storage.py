"""Storage: the make-whole of its day, and the energy behind a price that it sets."""

from datetime import datetime
from decimal import Decimal

from twosettle.explain.model import dollars, number
from twosettle.explain.records import Records, Row


def storage_working(records: Records, credit: Row) -> tuple[str, list[str]]:
    (day,) = records.rows("from storage_make_whole where unit = ?", credit.item)
    notes = [
        _net(day, "as told", "due", day.rt_services),
        _net(day, "as made", "made", day.rt_services),
    ]
    moved = f"the better of {dollars(day.due_net)} as told and {dollars(day.made_net)} as made"
    if day.own_mwh:
        moved += f", + {dollars(day.own_part)} of its own"
        notes.append(
            f"its own drift, outages and opening gap come to {number(day.own_mwh)} MWh, "
            f"which can have cost it {dollars(day.own_part)}"
        )
    text = f"make-whole for leaving its schedule, over the day: {moved}"
    if credit.line_item == 2370:
        text = f"make-whole of its schedule: {dollars(day.da_net)} + any gain in real time"
        notes.insert(0, _net(day, "day-ahead", "da", day.da_services))
    notes.append("stored energy counts at the day's lowest day-ahead LMP / its charge efficiency")
    return text, notes + records.cite("storage", unit=credit.item)


def _net(day: Row, title: str, prefix: str, services: Decimal) -> str:
    revenue, cost, mwh, net = (
        getattr(day, f"{prefix}_{name}") for name in ("revenue", "cost", "stored_mwh", "net")
    )
    return (
        f"{title}: energy {dollars(revenue)} + services {dollars(services)} - cost {dollars(cost)} "
        f"+ {number(mwh)} MWh stored x {number(day.energy_value)} = {dollars(net)}"
    )


def storage_notes(records: Records, market: str, start_utc: datetime) -> list[str]:
    """Why a marginal storage unit offers what it does."""
    query = """select resource, stored_mwh, marginal.offer_price, cost,
            if(marginal.mw < 0, marginal.offer_price / charge_efficiency,
                (marginal.offer_price - cost) * discharge_efficiency) as value
        from (from marginal_resources where kind = 'storage') as marginal
        join storage_schedules as own using (market, start_utc)
        join input_storage on input_storage.unit = resource
        where market = ? and start_utc = ? and own.unit = resource order by resource"""
    return [
        f"{row.resource} is left with {number(row.stored_mwh, 3)} MWh, and trades it at "
        f"{number(row.value, 2)} for each MWh stored, given its efficiencies and cost"
        for row in records.rows(query, market, start_utc)
    ]
