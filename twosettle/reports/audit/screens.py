"""Conduct that a market monitor would ask about. A screen proves nothing and moves no money."""

import polars as pl

from twosettle.reports.audit.subject import Section, Subject
from twosettle.reports.table import Column, Table
from twosettle.text import count

# Each is a query in `sql/reports/audit/screens/`.
_SCREENS = {
    "virtuals_and_ftrs": "Virtual bids raise own FTRs",
    "round_trips": "Matched imports and exports",
    "raised_offers": "Offer raised during a run",
    "concentrated_uplift": "Uplift on one unit",
}
_COLUMNS = (
    Column("screen", "Screen", "prose"),
    Column("account", "Account"),
    Column("subject", "Unit or constraint"),
    Column("hours", "Hours", "count"),
    Column("amount", "At stake ($)", "money"),
    Column("seen", "Seen", "prose"),
)


def screen_section(subject: Subject) -> Section:
    raised = pl.concat(
        subject.query(f"audit/screens/{name}")
        .sort("amount", "account", "subject", descending=[True, False, False])
        .with_columns(screen=pl.lit(title))
        for name, title in _SCREENS.items()
    )
    if subject.account is not None:
        raised = raised.filter(account=subject.account)
    lede = (
        f"The screens raise {count(raised.height, 'question')}. Each may have an honest answer, "
        "and none moves any money."
        if raised.height
        else "No screen for gaming was raised."
    )
    if subject.clearings.height < len(subject.days):
        lede += " Virtual bids are screened against FTRs only on days that were cleared here."
    table = Table("Screens raised", _COLUMNS, raised)
    return Section("Screens", lede, tables=[table], figures={"Screens raised": str(raised.height)})
