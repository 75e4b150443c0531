"""Where the money went."""

from decimal import Decimal
from functools import partial

import polars as pl

from twosettle.reports import charts
from twosettle.reports.audit.subject import Chart, Section, Subject
from twosettle.reports.formats import dollars, number
from twosettle.reports.summary import ACCOUNT_COLUMNS, largest
from twosettle.reports.table import LINE_ITEM, Column, Table, described, money
from twosettle.text import count

# Each pool: the lines that fill it, and those that empty it.
POOLS = {
    "Energy and loss surplus": ((1200, 1205, 1220, 1225), (1230, 2220)),
    "Day-ahead congestion": ((1210,), (2211, 9210)),
    "Balancing congestion": ((1215,), (2215, 2216)),
    "Day-ahead load response": ((1240,), (2240,)),
    "Real-time load response": ((1241,), (2241,)),
    "Regulation": ((1340,), (2340,)),
    "Synchronized reserve": ((1360,), (2360,)),
    "Secondary reserve": ((1361,), (2361,)),
    "Non-synchronized reserve": ((1362,), (2362,)),
    "Day-ahead make-whole": ((1370,), (2370,)),
    "Balancing make-whole": ((1375,), (2375,)),
    "Month-end excess congestion": ((9212,), (2212,)),
}
_BARS = 14


def money_section(subject: Subject) -> Section:
    balance = described(subject.query("audit/trial_balance"))
    funding, uplift = subject.query("audit/ftr_funding"), subject.query("audit/uplift")
    tables = [_trial_balance(balance), _ftr_funding(subject, funding), _uplift(uplift)]
    if subject.account is None:
        accounts = subject.query("account_totals")
        paid, received = (accounts["net"].filter(side).sum() for side in _sides(accounts))
        lede = (
            f"Of {count(accounts.height, 'account')}, those that owe pay {dollars(paid)} "
            f"and the others receive {dollars(-received)}."
        )
        figures = {"Paid by accounts": dollars(paid, 0)}
        drawn = _bars("Who pays and who is paid", accounts, "account", "net")
        pools = [_pools(balance)] if subject.is_whole_market else []
        tables[1:1] = [*pools, Table("Accounts", ACCOUNT_COLUMNS, largest(accounts, 30))]
    else:
        net = Decimal(balance["net"].sum())
        verb = "receives" if net < 0 else "pays"
        lede = f"The account {verb} {dollars(abs(net))} on {count(balance.height, 'line item')}."
        figures = {f"The account {verb}": dollars(abs(net), 0)}
        drawn = []
    drawn += _bars("Largest line items", balance, "description", "net")
    if not subject.is_whole_market:
        lede += " Pools are not shown, because participant scope does not see the whole market."
    figures["Uplift"] = dollars(uplift["total"].sum(), 0)
    targets, shortfall = funding.select(pl.sum("positive_targets", "shortfall")).row(0)
    if subject.is_whole_market and targets:
        figures["FTRs funded"] = f"{number(100 - 100 * shortfall / targets, 1)}%"
    return Section("Where the money went", lede, drawn, tables, figures=figures)


def _sides(accounts: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    return accounts["net"] > 0, accounts["net"] < 0


def _bars(title: str, frame: pl.DataFrame, label: str, value: str) -> list[Chart]:
    top = frame.sort(pl.col(value).abs(), descending=True, maintain_order=True).head(_BARS)
    top = top.sort(value, descending=True, maintain_order=True)
    which = f", the {_BARS} largest" if frame.height > _BARS else ""
    note = f"Net ${which}. Orange is paid by accounts, blue to them."
    draw = partial(charts.bars, top[label].to_list(), top[value].to_list())
    return [Chart(title, note, draw)] if top.height else []


def _trial_balance(balance: pl.DataFrame) -> Table:
    amounts = money("paid_by", "Paid by accounts"), money("paid_to", "Paid to accounts")
    columns = [*LINE_ITEM, *amounts, money("net", "Net")]
    return Table("Trial balance", columns, balance, "Sums of ledger entries.", page_rows=100)


def _pools(balance: pl.DataFrame) -> Table:
    net = dict(balance.select("line_item", "net").rows())
    rows = []
    for pool, (filling, emptying) in POOLS.items():
        if net.keys() & {*filling, *emptying}:
            collected, paid = (
                sum((net.get(line, 0) for line in lines), Decimal("0.00"))
                for lines in (filling, emptying)
            )
            lines_in, lines_out = (", ".join(map(str, lines)) for lines in (filling, emptying))
            rows.append((pool, lines_in, lines_out, collected, -paid, collected + paid))
    columns = [
        Column("pool", "Pool", "prose"),
        Column("lines_in", "Filled by"),
        Column("lines_out", "Emptied by"),
        money("collected", "In"),
        money("paid", "Out"),
        money("left", "Left"),
    ]
    frame = pl.DataFrame(rows, [column.name for column in columns], orient="row")
    return Table("Pools", columns, frame, "Each pool pays out what it takes in.")


def _ftr_funding(subject: Subject, funding: pl.DataFrame) -> Table:
    columns = [
        Column("account", "Holder"),
        money("positive_targets", "Positive targets"),
        money("negative_targets", "Negative targets"),
        money("shortfall", "Shortfall"),
        money("credit", "Credit"),
        Column("funded", "Funded", "percent"),
    ]
    note = "Targets are netted by holder and hour. The credit is line 2211, positive when earned."
    if not subject.is_whole_market:
        note += " Participant scope assumes full funding."
    return Table("FTR funding", columns, funding, note, "This report covers no FTR.")


def _uplift(uplift: pl.DataFrame) -> Table:
    columns = [
        Column("unit", "Unit"),
        Column("account", "Account"),
        money("day_ahead", "Day-ahead make-whole"),
        money("balancing", "Balancing make-whole"),
        money("lost_opportunity", "Lost opportunity"),
        money("total", "Uplift"),
    ]
    note = "Lines 2370 and 2375, positive when earned. Each owner's statement shows the hours."
    return Table("Uplift by unit", columns, uplift, note, "No unit in this report earned uplift.")
