"""The words for what `sql/settlement/findings/` finds."""

from twosettle.errors import Finding, InputError, MissingDataError, Severity
from twosettle.market_time import OperatingDay
from twosettle.settlement.steps import Steps
from twosettle.text import count

MESSAGES = {
    "price_missing": (
        "{0} has no price for {1} in {2:hour}, first at {start}.",
        "Add the prices, for an aggregate those of all its buses, or clear and price the day.",
    ),
    "meter_missing": (
        "meters lacks {account}'s {0} at {1} in {2:hour}, first at {start}.",
        'Add the readings, or set missing_meters = "estimate".',
    ),
    "stand_in_missing": (
        "Nothing can stand in for {0} meters: the day has no real-time dispatch or rt_load.",
        'Price the day first, or supply meters and set meters = "submitted".',
    ),
    "unit_missing": (
        "Unit {0} was scheduled, but units no longer lists it.",
        "Restore its row: make-whole needs its costs.",
    ),
    "zone_unknown": (
        "{account}'s load at {0} cannot be de-rated, because the pnode's zone is unknown.",
        "Give its zone in buses, aggregates or pnodes.",
    ),
    "zone_unclear": (
        "{account}'s load at {0} cannot be de-rated, because the aggregate spans the zones {1}.",
        "Give all its rows in aggregates the zone whose factor applies.",
    ),
    "party_missing": (
        "The {0} {1} lacks its seller or its source.",
        "Fill in the blank cell.",
    ),
    "owners_unclear": (
        "Unit {0} is jointly owned, but {account}'s generation at {1} names no unit in {2}, "
        "so the owners' shares of it are unknown.",
        "Fill in the column unit in both awards_da and meters.",
    ),
    "history_incomplete": (
        "The day-ahead factors of {0} come from the {1}, which lacks {2:hour} at bus {3}.",
        "Complete that day in bus_loads, or supply aggregate_factors.",
    ),
    "history_without_meters": (
        "The day-ahead factors of {0} come from the {1}, a day with no load meters, so nodal load "
        "such as that at bus {2} counts in them as residual.",
        "Add that day's nodal load to meters, or supply aggregate_factors.",
    ),
    "da_factors_fallback": (
        "{0} has no load from seven days earlier, so its day-ahead factors come from {1}.",
        "Add that day to bus_loads, or supply aggregate_factors.",
    ),
    "rt_factors_fallback": (
        "{0} has no residual load in {1:hour}, first at {start}, so its day-ahead factors serve "
        "in real time and the bill is approximate.",
        "Add the day to bus_loads, or supply aggregate_factors.",
    ),
    "negative_residual": (
        "In {0}, nodal load exceeds the bus's load at {1:bus/buses}, such as {2}, "
        "first at {start}. The negative residual counts as zero.",
        "Check the bus loads and the nodal meters.",
    ),
    "estimated_meter": (
        "{account}'s {0} at {1} is estimated in {2:hour}, first at {start}.",
        "Settle again when the meter arrives.",
    ),
    "rt_load_repeated": (
        "rt_load lacks {1:interval} of {account}'s load at {0}, first at {start}. "
        "Each is estimated as the nearest earlier one.",
        "Settle again when they arrive.",
    ),
    "not_derated": (
        "Load in zone {0} is not de-rated in {1:hour}, first at {start}: there is no factor.",
        "Add those hours to loss_derates, under that name of the zone.",
    ),
    "approximate_aggregate": (
        "{account}'s bill is approximate: {0} settles at its own price, not bus by bus.",
        "Supply aggregate_factors and the prices of all its buses.",
    ),
    "price_corrected": (
        "prices_{0} replaces {1} of the workspace's own prices, first at {start}.",
        "The view price_corrections lists them.",
    ),
    "aggregate_price_unused": (
        "The corrected price of {0} at {start} changes no bill: an aggregate settles by bus.",
        "Correct the prices of its buses.",
    ),
    "hourly_prices_only": (
        "Balancing is five-minute, but {0} has only hourly prices, so the bill is approximate.",
        "Supply five-minute prices.",
    ),
    "balanced_hourly": (
        "{account}'s meters and prices at {0} vary within the hour, but were balanced hourly: "
        "each hour's net MWh at its mean price.",
        'To balance each interval, as PJM has since April 2018, set balancing = "five_minute".',
    ),
    "no_make_whole": (
        "Unit {0} has no offer at {start}, so it earns no make-whole for such hours.",
        "Add it to offers.",
    ),
    "unit_not_metered": (
        "Unit {0} was online at {start} but no meter names it, so it earns no balancing "
        "make-whole or lost opportunity, and only energy metered at its bus is paid.",
        "Add its series to meters, with the column unit.",
    ),
    "awards_ignored": (
        "awards_da differs from {account}'s cleared awards in {0:row}, first at {start}. "
        "The cleared awards are binding, and they are billed.",
        "Remove the rows, or change the bids and clear again.",
    ),
    "net_benefits_missing": (
        "net_benefits has no price for {0}, so load response cannot be settled.",
        "Add the month's price, or set net_benefits_test = false.",
    ),
    "rate_zone_unknown": (
        "The rates of line {0} are all for zones, and the zone of {account}'s {1} is unknown.",
        "Give it in obligations, or for a pnode in pnodes, or add a rate without a zone.",
    ),
    "no_rate_in_zone": (
        "Line {0} has no rate for zone {2}, so {account}'s {1} there pays none.",
        "Add the zone's rate, or 0 if none is due.",
    ),
    "obligation_without_rate": (
        "{account}'s {0} is not billed, because no rate on it holds that day.",
        "Add the rate to rates.",
    ),
    "regulation_awards_ignored": (
        "awards_regulation has rows for {0}, first at {start}, but its regulation was cleared "
        "here. The cleared awards are billed.",
        "Remove the rows. A corrected score belongs in regulation_offers.",
    ),
    "reserve_not_called": (
        "{0} held synchronized reserve in the event at {start}, but has no row in it, "
        "so it forfeits nothing.",
        "Add its response to reserve_events.",
    ),
    "called_without_reserve": (
        "{0} is in the reserve event at {start}, but held no synchronized reserve then.",
        "Check its name and the event's time.",
    ),
    "rate_ended": (
        "Line {0} is not billed on {1}: its rate ended on {2}.",
        "Add the next rate, or 0 if none is due.",
    ),
}
CURED_BY_WAITING = {"price_missing", "meter_missing", "stand_in_missing"}
STAND_INS = {
    "dispatch": "Dispatch and rt_load stand in for all meters.",
    "dispatch_for_units": "Dispatch stands in for generation meters.",
}


class _Fact(str):
    """In a message, `{0:hour}` counts hours and `{0:bus/buses}` buses."""

    def __format__(self, noun: str) -> str:
        return count(int(self), *noun.split("/")) if noun else str(self)


def found(steps: Steps, step: str, day: OperatingDay, severity: Severity = "warn") -> list[Finding]:
    findings = []
    for name, account, start_utc, facts in steps.frame(step).iter_rows():
        message, remedy = MESSAGES[name]
        start = day.label(start_utc) if start_utc else ""
        text = message.format(*map(_Fact, facts), account=account, start=start)
        findings.append(Finding(name, text, remedy, severity, start_utc=start_utc, account=account))
    return sorted(findings, key=lambda finding: (finding.check, finding.message))


def raise_refusals(steps: Steps, day: OperatingDay) -> None:
    if findings := found(steps, "refusals", day, "refuse"):
        missing = all(finding.check in CURED_BY_WAITING for finding in findings)
        raise (MissingDataError if missing else InputError)(f"{day} cannot be settled.", findings)


def rule_warnings(meters: str) -> list[Finding]:
    if meters not in STAND_INS:
        return []
    return [Finding("stand_in_meters", STAND_INS[meters], "This bill is for studies only.", "warn")]
