"""What changed since the previous version of each day."""

from datetime import date

import polars as pl

from twosettle.diff import compare_versions
from twosettle.reports.audit.subject import Section, Subject
from twosettle.reports.formats import dollars, list_days
from twosettle.reports.table import Column, Table, money
from twosettle.store import Workspace
from twosettle.text import count

_TITLE = "What changed"
_DAY = Column("operating_day", "Day")
_AMOUNT_COLUMNS = (
    *(_DAY, Column("account", "Account"), Column("line_item", "Line")),
    *(money("before", "Before"), money("after", "After"), money("difference", "Difference")),
    *(money("quantity", "Quantity"), money("price", "Price"), money("factor", "Factor")),
    *(money("pool_share", "Pool share"), money("rules", "Rules")),
)
_ROW_COLUMNS = (
    *(_DAY, Column("table", "Table"), Column("change", "Change")),
    *(Column("key", "Which row", "prose"), Column("detail", "What", "prose")),
    *(Column("source_file", "File"), Column("source_row", "Row")),
)
_SETTING_COLUMNS = (
    _DAY,
    Column("name", "Setting"),
    Column("old", "Before"),
    Column("new", "After"),
)
# Rows of these tables belong to nobody. An account sees no other row that is not its own.
_PUBLIC_TABLES = (
    *("prices_da", "prices_rt", "prices_reserve", "lmps", "reserve_prices"),
    *("prices_regulation", "regulation_prices", "regulation_totals", "rates", "net_benefits"),
    *("loss_derates", "aggregates", "aggregate_factors"),
)


def change_section(workspace: Workspace, subject: Subject) -> Section:
    amounts, rows, settings, reasons = [], [], [], {}
    for day, settled in subject.settled.items():
        if not settled.has_own_bill or settled.version == 1:
            continue
        if found := compare_versions(workspace, day, after=settled.version):
            amounts.append(found.amounts.with_columns(operating_day=day))
            rows.append(found.rows.with_columns(operating_day=day))
            settings += [(day, name, str(old), str(new)) for name, old, new in found.settings]
            reason = subject.privacy.masked(found.reason, subject.account)
            reasons[day] = f"Version {found.after} replaced version {found.before}: {reason}"
    if not reasons:
        return Section(_TITLE, "This is the first version, so nothing has changed.")

    moved = pl.concat(amounts, how="vertical_relaxed").filter(pl.col("difference") != 0)
    changed = pl.concat(rows, how="vertical_relaxed")
    names = [column.name for column in _SETTING_COLUMNS]
    reset = pl.DataFrame(settings, names, orient="row")
    if subject.account is not None:
        own = pl.col("account") == subject.account
        public = pl.col("account").is_null() & pl.col("table").is_in(_PUBLIC_TABLES)
        moved = moved.filter(own)
        changed = subject.masked(changed.filter(own | public), "key", "detail", "source_file")
        reset = subject.masked(reset, "old", "new")
    moved = moved.sort(pl.col("difference").abs(), descending=True, maintain_order=True)
    used = [c for c in _AMOUNT_COLUMNS if c.name != "rules" or any(moved["rules"])]
    note = "Largest first. The columns after the difference say where it came from."
    tables = [
        Table("Changed amounts", used, moved, note, "No amount changed.", page_rows=20),
        Table("Changed input rows", _ROW_COLUMNS, changed, page_rows=20),
        Table("Changed settings", _SETTING_COLUMNS, reset),
    ]
    return Section(_TITLE, _lede(reasons, moved), tables=tables)


def _lede(reasons: dict[date, str], moved: pl.DataFrame) -> str:
    why = f"Days with a later version: {list_days(reasons)}"
    if len(reasons) == 1:
        [(day, reason)] = reasons.items()
        why = f"{day}. {reason.rstrip(': .')}"
    rose, fell = (
        moved.select(pl.col("difference").filter(side).sum().abs()).item()
        for side in (pl.col("difference") > 0, pl.col("difference") < 0)
    )
    lines = count(moved.height, "line")
    return f"{why}. On {lines}, amounts rose by {dollars(rose)} and fell by {dollars(fell)}."
