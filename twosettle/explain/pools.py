"""Shares of pools, FTR credits and excess congestion."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from twosettle.explain.model import Term, dollars, number
from twosettle.explain.origins import award_origin, meter_origin, price_origin
from twosettle.explain.records import Records, Row, merged_citations

_LINE_TOTALS = "select start_utc, line_item, sum(amount) as amount from line_items group by all"
_FUNDED_BY = {2215: (1215, 2216), 2220: (1200, 1205, 1220, 1225, 1230), 9210: (1210, 2211)}


def _totals(records: Records, line: int, hours: list[datetime]) -> list[tuple[int, Decimal]]:
    """Everyone's amounts on the lines that this one passes on."""
    totals: dict[int, Decimal] = defaultdict(Decimal)
    for row in records.rows(_LINE_TOTALS):
        if row.start_utc in hours and row.line_item in _FUNDED_BY.get(line, (line + 1000,)):
            totals[row.line_item] += row.amount
    return sorted(totals.items())


def share_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    query = "from pool_shares where account = ? and line_item = ? order by pool"
    terms = []
    for share in records.at(hour, query, account, line):
        fraction = f"{number(share.weight_mwh)} / {number(share.total_mwh)} MWh of {share.basis}"
        if share.basis == "nobody else":
            fraction = "1, as nobody else can share it"
        text = f"{share.pool} pool {dollars(share.pool_amount)} x {fraction}".lstrip()
        hours = records.day.hours() if share.daily else [hour]
        totals = (f"{other}: {dollars(amount)}" for other, amount in _totals(records, line, hours))
        notes = [f"all accounts' line {', '.join(totals)}"]
        if line == 1230:
            notes = _inadvertent_notes(records, hour)
        if share.daily:
            notes.insert(0, "the pool and the MWh are the whole day's, charged in its first hour")
        origins = [note for start in hours for note in _weight_origins(records, share, start)]
        notes += merged_citations(origins) if share.daily else origins
        terms.append(Term(text, share.amount, list(dict.fromkeys(notes))))
    return terms


def _inadvertent_notes(records: Records, hour: datetime) -> list[str]:
    (left,) = records.at(hour, "from inadvertent_energy")
    worth = f"is worth {dollars(left.amount)} at the real-time energy price"
    errors = records.cite("control_errors", hour, area="RTO")
    return [f"area control error of {number(left.mwh, 3)} MWh {worth}", *errors]


def _weight_origins(records: Records, share: Row, hour: datetime) -> list[str]:
    notes = []
    for held in records.at(hour, "from positions where account = ?", share.account):
        if share.basis.startswith("deviations"):
            if held.charge == "implicit" and held.rt_mwh != held.da_mw:
                notes += meter_origin(records, held) + award_origin(records, held)
        elif share.basis == "day-ahead withdrawals":
            if held.kind in ("load", "dec", "export", "utc"):
                notes += award_origin(records, held)
        elif held.kind == "load" or (held.kind == "export" and "exports" in share.basis):
            notes += meter_origin(records, held)
    return notes


def excess_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    return [
        Term(f"less all accounts' line {other}", -amount)
        for other, amount in _totals(records, line, [hour])
    ]


def ftr_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    terms = []
    ftrs = records.at(hour, "from ftr_targets where account = ? order by ftr", account)
    prices = records.cite_pnodes("prices_da", hour, [[ftr.source, ftr.sink] for ftr in ftrs])
    for ftr, cited in zip(ftrs, prices, strict=True):
        spread = f"{number(ftr.sink_congestion)} - {number(ftr.source_congestion)}"
        spread = f"max(0, {spread})" if ftr.type == "option" else f"({spread})"
        text = f"{ftr.ftr}, {ftr.source} to {ftr.sink}: -{number(ftr.mw)} MW x {spread}"
        terms.append(Term(text, -ftr.target, _ftr_origins(records, account, ftr, cited)))
    for holder in records.at(hour, "from ftr_credits where account = ? and shortfall > 0", account):
        funded = f"max(0, pool {dollars(holder.pool)}) / {dollars(holder.positive_targets)}"
        target = -sum((term.amount for term in terms), Decimal(0))
        text = f"not funded: {dollars(holder.target)} x (1 - {funded} of positive targets)"
        terms.append(Term(text, target - holder.credit))
    return terms


def _ftr_origins(records: Records, account: str, ftr: Row, cited: list[str]) -> list[str]:
    query = "select ftr, source_file, source_row from input_ftrs where account = ?"
    row = next(row for row in records.rows(query, account) if row.ftr == ftr.ftr)
    priced = cited or price_origin(records, "da", ftr.start_utc, [ftr.source, ftr.sink])
    return [f"from {row.source_file}, row {row.source_row}", *priced]


def month_end_terms(records: Records, account: str, line: int, hour: datetime) -> list[Term]:
    repaid = records.rows("from month_end_credits order by account")
    if line == 9212:
        return [Term(f"repaid to {row.account}", row.credit) for row in repaid]
    return [
        Term(
            f"-min(the month's excess {dollars(row.excess)}, {dollars(row.total_shortfall)}) x "
            f"shortfall {dollars(row.shortfall)} / {dollars(row.total_shortfall)}",
            -row.credit,
        )
        for row in repaid
        if row.account == account
    ]
