"""Explains the lines of one account's bill."""

from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from functools import partial

from twosettle.errors import InputError
from twosettle.explain.credits import credit_terms, flowgate_terms
from twosettle.explain.model import Explanation, Step, Term
from twosettle.explain.pools import excess_terms, ftr_terms, month_end_terms, share_terms
from twosettle.explain.positions import position_terms
from twosettle.explain.quantities import quantity_formula, quantity_terms, regulation_terms
from twosettle.explain.records import Records
from twosettle.settlement.lines import LINES
from twosettle.store import Workspace

Terms = Callable[[Records, str, int, datetime], list[Term]]
POSITION_LINES = (1200, 1205, 1210, 1215, 1220, 1225)
_BALANCING = "(real-time - day-ahead net withdrawals) x the real-time {} price"
_FORMULAS: dict[tuple[int, ...], tuple[str, Terms | None]] = {
    (1200,): ("Net withdrawals x the day-ahead energy price.", None),
    (1210,): ("Net withdrawals x the day-ahead congestion price, at each bus.", None),
    (1220,): ("Net withdrawals x the day-ahead loss price, at each bus.", None),
    (1205,): (_BALANCING.format("energy") + ".", None),
    (1215,): (_BALANCING.format("congestion") + ", at each bus.", None),
    (1225,): (_BALANCING.format("loss") + ", at each bus.", None),
    (2211,): ("MW x (sink - source) day-ahead congestion price, as far as funded.", ftr_terms),
    (2212, 9212): ("At month end, excess congestion repays FTR shortfalls.", month_end_terms),
    (9210,): ("What FTRs leave of day-ahead congestion.", excess_terms),
    (2216,): ("(Our flow - our entitlement) x the neighbour's shadow price.", flowgate_terms),
    (2240, 2241): ("Reduction x LMP, made whole to its offer and shutdown cost.", credit_terms),
    (2360, 2361, 2362): ("Day-ahead MW x price + deviation x real-time price.", credit_terms),
    (2340,): ("MW x score x (capability + mileage ratio x performance price).", regulation_terms),
    (2370,): ("The day-ahead loss that real time did not make good, in equal parts.", credit_terms),
    (2375,): (
        "Each segment's loss and lost opportunity, in equal parts of whole cents.",
        credit_terms,
    ),
}
_SHARE = ("The pool x the account's share, in cents by largest remainder.", share_terms)


def explain_bill(
    workspace: Workspace,
    day: date,
    account: str,
    line_item: int | None = None,
    *,
    hour: str | None = None,
    bus: str | None = None,
    version: int | None = None,
) -> list[Explanation]:
    """One explanation for each line, or for the one asked for. `hour` is a local start time."""
    if bus is not None and line_item not in (None, *POSITION_LINES):
        raise InputError("Only lines 1200 to 1225 are billed by bus.")
    with workspace.read(day, version=version) as db:
        records = Records(db, day)
        billed = _billed(records, account)
        if line_item is not None and not _title(records, line_item):
            known = ", ".join(map(str, sorted({line for line, _ in billed})))
            raise InputError(f"There is no line item {line_item}. {account}'s are {known}.")
        hours = records.moments(hour, 60) if hour else records.day.hours()
        lines = [line_item] if line_item else sorted({line for line, _ in billed})
        if bus is not None:
            lines = [line for line in lines if line in POSITION_LINES]
        found = [_line(records, account, line, hours, billed, bus) for line in lines]
    if bus is not None and not any(explanation.steps for explanation in found):
        raise InputError(f"None of {account}'s positions falls on the bus {bus} then.")
    return found


def _title(records: Records, line: int) -> str | None:
    """The line's number with our name and PJM's, or with the name that its rate gives it."""
    if known := LINES.get(line):
        differs = known.pjm_name.lower() not in ("", known.name.lower())
        return f"{line} {known.name}" + (f" (PJM: {known.pjm_name})" if differs else "")
    rates = records.rows("select name from input_rates where line_item = ? order by name", line)
    return f"{line} {rates[0].name or ''}".strip() if rates else None


def _billed(records: Records, account: str) -> dict[tuple[int, datetime], Decimal]:
    query = "select account from line_items union select account from positions"
    accounts = [row.account for row in records.rows(query)]
    if not accounts:
        raise InputError(f"{records.day} has no bill. `twosettle settle` makes one.")
    if account not in accounts:
        nearest = get_close_matches(account, accounts, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise InputError(f"{account} has no bill for {records.day}.{hint}")
    rows = records.rows("from line_items where account = ?", account)
    return {(row.line_item, row.start_utc): row.amount for row in rows}


def _line(
    records: Records,
    account: str,
    line: int,
    hours: list[datetime],
    billed: dict[tuple[int, datetime], Decimal],
    bus: str | None,
) -> Explanation:
    formula, terms_of = next((entry for key, entry in _FORMULAS.items() if line in key), _SHARE)
    if by_quantity := quantity_formula(records, line):
        formula, terms_of = by_quantity, quantity_terms
    elif line in LINES and LINES[line].kind in ("rate", "other"):
        formula = "No rate bills it on this day."
    one_hour = len(hours) <= 2
    terms_of = terms_of or partial(position_terms, by_bus=one_hour, bus=bus)
    steps = []
    for hour in hours:
        if (line, hour) in billed or (line in POSITION_LINES and (one_hour or bus)):
            terms = terms_of(records, account, line, hour)
            amount = billed.get((line, hour), Decimal(0))
            if bus is not None:
                amount = sum((term.amount for term in terms), Decimal(0))
            steps += [Step(records.day.label(hour), amount, terms)] if terms else []
    place = f", bus {bus} (unrounded)" if bus else ""
    title = f"{account}, {records.day}, {_title(records, line)}{place}"
    return Explanation(title, formula, steps)
