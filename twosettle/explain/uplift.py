"""Make-whole and lost opportunity: an hour's equal part of what its segment is owed."""

from decimal import Decimal

from twosettle.explain.model import dollars, number
from twosettle.explain.origins import CAUSES, position_origins
from twosettle.explain.records import Records, Row
from twosettle.text import count


def uplift_working(records: Records, credit: Row) -> tuple[str, list[str]]:
    hour, unit = credit.start_utc, credit.item
    market = "da" if credit.line_item == 2370 else "rt"
    hours = records.rows("from make_whole_hours where market = ? and unit = ?", market, unit)
    own = next(row for row in hours if row.start_utc == hour)
    run = [row for row in hours if row.run_utc == own.run_utc]
    if own.make_whole is None:  # the first edition posted by the run
        query = "from make_whole_runs where market = ? and unit = ? and run_utc = ?"
        (paid,) = records.rows(query, market, unit, own.run_utc)
        make_whole, parts = paid.make_whole, paid.hours
        judged = _segment_nets([row for row in run if row.economic])
    else:
        run = [row for row in run if row.segment == own.segment]
        make_whole, parts = _total(run, "make_whole"), len(run)
        judged = _segment_nets(run) + _loss_that_counts(run)
    if credit.component == "lost_opportunity":
        forgone, ahead = _total(run, "forgone_profit"), _total(run, "da_make_whole")
        offsets = f"{dollars(make_whole)} - {dollars(ahead)} made whole"
        text = f"lost opportunity: -(forgone {dollars(forgone)} - {offsets})"
        notes = [
            f"this hour, told {number(own.desired_mwh)} MWh with the LMP at {number(own.lmp)}, "
            f"it forgoes {dollars(own.forgone_profit)}"
        ]
    else:
        text, notes = f"make-whole: -{dollars(make_whole)}", [_hourly_net(own), *judged]
    if own.offer_capped:
        notes.append("its offer rose within its minimum run, so the earlier one is costed")
    if credit.pool:
        cause = f"{CAUSES[own.cause].format(own.constraint_name)}, so " if own.cause else ""
        notes.append(f"{cause}the pool for {credit.pool} pays")
    notes += records.cite("units", unit=unit) + records.cite("offers", hour, unit=unit)
    if market == "rt":
        for table in ("dispatch", "rt_units"):
            notes += records.cite(table, hour, unit=unit)
    query = "from positions where kind = 'generation' and item = ? and account = ?"
    for held in records.at(hour, query, unit, credit.account):
        notes += position_origins(records, held, market)
    return f"{text} / {count(parts, 'hour')}", notes


def _total(hours: list[Row], column: str) -> Decimal:
    return sum((getattr(row, column) for row in hours), Decimal(0))


def _hourly_net(row: Row) -> str:
    astray = "" if row.follows else f", not following {number(row.desired_mwh)} MWh"
    return (
        f"this hour, {number(row.mwh)} MWh{astray}: energy {dollars(row.lmp_credit)}"
        f" + reserve {dollars(row.reserve_credit)}"
        + (f" + day-ahead make-whole {dollars(row.da_make_whole)}" if row.da_make_whole else "")
        + f" - offer {dollars(row.offer_cost)} - start {dollars(row.startup_cost)}"
        f" - no-load {dollars(row.no_load_cost)} = {dollars(row.net)}"
    )


def _segment_nets(hours: list[Row]) -> list[str]:
    notes = []
    for segment in sorted({row.segment for row in hours}):
        own = [row for row in hours if row.segment == segment]
        name = "the day" if own[0].market == "da" else f"segment {segment} of the run"
        notes.append(f"{name} nets {dollars(_total(own, 'net'))} over {count(len(own), 'hour')}")
    return notes


def _loss_that_counts(segment: list[Row]) -> list[str]:
    """Why the credit is less than the segment's loss, where it is."""
    ahead = _total(segment, "da_make_whole")
    as_made, as_due = (_total(segment, name) + ahead for name in ("net_as_made", "net_as_due"))
    counted, notes = max(as_made, as_due), []
    if round(counted - _total(segment, "net"), 2):
        notes += [
            f"without the losses that the unit bears itself, it nets {dollars(as_made)}",
            f"had it run as told and as offered, {dollars(as_due)}; the smaller loss counts",
        ]
    made_good = round(-counted - _total(segment, "make_whole"), 2)
    if segment[0].market == "da" and made_good > 0:
        notes.append(f"real time made good {dollars(made_good)} of that")
    return notes
