"""Conduct that a market monitor would ask about. A screen proves nothing and moves no money."""

import polars as pl

from twosettle.reports.audit.subject import Section, Subject
from twosettle.reports.formats import dated_hour_ending
from twosettle.reports.table import Column, Table
from twosettle.text import count

# Each is a query in `sql/reports/audit/screens/`: its title, what raises it, and what is at stake.
_SCREENS = {
    "virtuals_and_ftrs": (
        "Virtual bids raise own FTRs",
        "Virtual bids load a constraint that pays the same account's FTRs, and that is worth less "
        "in real time.",
        "What the FTRs earn there beyond real time's shadow price.",
    ),
    "round_trips": (
        "Matched imports and exports",
        "An account imports and exports in one hour, which moves no power but shares in the loss "
        "and congestion credits.",
        "Those credits on the matched MWh.",
    ),
    "raised_offers": (
        "Offer raised during a run",
        "A unit with a minimum output asks over $5 and 10% more than when its run began.",
        "The rise on its output, whether or not it was paid.",
    ),
    "concentrated_uplift": (
        "Uplift on one unit",
        "One unit collects $1,000 or more, and over half of all uplift.",
        "Its uplift.",
    ),
}
_SCREEN = Column("screen", "Screen", "prose")
_COLUMNS = (
    _SCREEN,
    Column("account", "Account"),
    Column("subject", "Unit or constraint"),
    Column("first", "First hour ending"),
    Column("hours", "Hours", "count"),
    Column("amount", "At stake ($)", "money"),
    Column("seen", "Seen", "prose"),
)
_LEGEND = (_SCREEN, Column("when", "Raised when", "prose"), Column("stake", "At stake", "prose"))


def screen_section(subject: Subject) -> Section:
    raised = pl.concat(
        subject.query(f"audit/screens/{name}").with_columns(screen=pl.lit(title))
        for name, (title, _, _) in _SCREENS.items()
    ).sort("amount", "screen", "account", "subject", descending=[True, False, False, False])
    if subject.account is not None:
        raised = raised.filter(account=subject.account)
    firsts = [dated_hour_ending(start, subject.timezone) for start in raised["first_utc"]]
    raised = raised.with_columns(first=pl.Series(firsts, dtype=pl.String))
    lede = (
        f"The screens for gaming raise {count(raised.height, 'question')}. A question may have an "
        "honest answer, and moves no money."
        if raised.height
        else "No screen for gaming was raised."
    )
    if subject.clearings.height < len(subject.days):
        lede += " Virtual bids are screened against FTRs only on days that were cleared here."
    if not subject.is_whole_market:
        lede += " A participant's bill shows neither the market's pools nor its uplift."
    legend = pl.DataFrame(list(_SCREENS.values()), [c.name for c in _LEGEND], orient="row")
    note = "Accounts are screened one by one, so affiliates that act together are not seen."
    tables = [
        Table("Screens raised", _COLUMNS, raised),
        Table("What is screened", _LEGEND, legend, note, folded=raised.is_empty()),
    ]
    return Section("Screens", lede, tables=tables, figures={"Screens raised": str(raised.height)})
