"""Two versions of a day's bill side by side, and the causes of the difference."""

import polars as pl

from twosettle.diff import CAUSES, compare_versions
from twosettle.reports.formats import dollars
from twosettle.reports.table import LINE_ITEM, Column, described, money
from twosettle_app.web.blocks import Choices, Figures, Later, Notice, Page
from twosettle_app.web.grid import Grid, Row
from twosettle_app.web.visit import StoredDay, Visit, url

_ACCOUNT = Column("account", "Account")
_VERSIONS = """select run_id, version, reason, run_by, recorded_utc from runs
    where run_id in (select run_id from billing_rules_versions) order by version"""
_SIDE_BY_SIDE = """select account, coalesce(sum(amount) filter (run_id <= $1), 0) as before,
        coalesce(sum(amount) filter (run_id <= $2), 0) as after, after - before as difference
    from ledger where stage = (select stage from runs where run_id = $1)
    group by account order by abs(difference) desc, account"""
_HISTORY = (
    *(Column("version", "Version"), Column("recorded", "Published"), Column("run_by", "By")),
    Column("reason", "Why", "prose"),
)
_ROWS = (
    *(Column("table", "Table"), Column("change", "Change")),
    *(Column("key", "Which row", "prose"), Column("detail", "What", "prose")),
    *(Column("source_file", "File"), Column("source_row", "Row")),
)
_POSTINGS = (
    *(Column("version", "Version of pricing"), Column("start", "From"), Column("figure", "What")),
    Column("subject", "Pnode or unit"),
    *(Column("posted", "Posted", "price"), Column("corrected", "Corrected", "price")),
)


def _sides(before: int, after: int) -> list[Column]:
    sides = money("before", f"Version {before}"), money("after", f"Version {after}")
    return [*sides, money("difference", "Difference")]


def changes(visit: Visit) -> Page:
    with visit.stored_day() as stored:
        versions = stored.clocked(stored.frame(_VERSIONS), "recorded")
        links = {"version": lambda row: stored.url("day", version=row["version"])}
        history = Grid("Versions", _HISTORY, versions, links=links)
        postings = _corrected_postings(stored)
        if versions.height < 2:
            text = "The day has one bill, so no amount has changed."
            notice = Notice("plain", text if versions.height else "The day has no bill yet.")
            return Page("Changes", [notice, postings, history], stored.title, stored)
        run_ids = {str(version): run for run, version in versions[:, :2].iter_rows()}
        newest_first = list(run_ids)[::-1]
        after = visit.choice("after", newest_first[:-1])
        before = visit.choice("before", newest_first[newest_first.index(after) + 1 :])
        totals = stored.frame(_SIDE_BY_SIDE, run_ids[before], run_ids[after])

    def links_to(side: str, numbers: list[str], **others: None) -> list[tuple[str, str]]:
        return [(number, visit.here(**others, **{side: number})) for number in numbers]

    earlier = [number for number in run_ids if int(number) < int(after)]
    choices = [
        ("From version", links_to("before", earlier), before),
        ("To version", links_to("after", list(run_ids)[1:], before=None), after),
    ]
    moved = totals["difference"]
    figures = {
        "Accounts that moved": f"{(moved != 0).sum():,} of {totals.height:,}",
        "Bills rose by": dollars(moved.filter(moved > 0).sum()),
        "Bills fell by": dollars(-moved.filter(moved < 0).sum()),
    }
    month = f"{stored.day.date:%Y-%m}"
    blocks = [
        Choices(choices),
        Figures(figures),
        Grid(
            "By account",
            [_ACCOUNT, *_sides(int(before), int(after))],
            totals,
            page_rows=15,
            links={"account": lambda row: url("account", account=row["account"], month=month)},
        ),
        Later("The causes", url("causes", day=stored.day, before=before, after=after)),
        postings,
        history,
    ]
    return Page(f"Version {before} against version {after}", blocks, stored.title, stored)


def _corrected_postings(stored: StoredDay) -> Grid:
    sql = "from corrected_postings order by version desc, start_utc, figure desc, subject"
    frame = stored.clocked(stored.frame(sql)).with_columns(
        pl.col("figure").replace({"lmp": "LMP ($/MWh)", "desired_mw": "Instruction (MW)"})
    )
    note = "Five-minute figures that changed after they were posted."
    return Grid("Corrected postings", _POSTINGS, frame, note, page_rows=15)


def causes(visit: Visit) -> Page:
    """Apart from the totals, since `diff` settles the day again for each kind of cause."""
    with visit.stored_day() as stored:
        asked = visit.integer("before"), visit.integer("after")
    found = compare_versions(visit.workspace, stored.day.date, *asked)
    if found is None:
        return Page("The causes", [Notice("plain", "The day has one bill.")], "", stored)

    def line(row: Row, version: int) -> str:
        return stored.url("line", version=version, account=row["account"], line=row["line_item"])

    def cited(row: Row) -> str:
        version = found.before if row["change"] == "removed" else found.after
        place = {"table": row["table"], "file": row["source_file"], "rows": row["source_row"]}
        return stored.url("input", version=version, **place)

    amounts = found.amounts.sort(pl.col("difference").abs(), descending=True, maintain_order=True)
    used = [money(c, c.replace("_", " ").capitalize()) for c in CAUSES if any(amounts[c])]
    names = ["Setting", "Before", "After"]
    settings = [(name, str(old), str(new)) for name, old, new in found.settings]
    blocks = [
        Grid(
            "By line and cause",
            [_ACCOUNT, *LINE_ITEM, *_sides(found.before, found.after), *used],
            described(amounts),
            "The columns after the difference say where it came from.",
            "No amount changed.",
            page_rows=15,
            links={
                "before": lambda row: line(row, found.before),
                "after": lambda row: line(row, found.after),
            },
        ),
        Grid("Changed input rows", _ROWS, found.rows, page_rows=15, links={"source_row": cited}),
        Grid(
            "Changed settings",
            [Column(name, name) for name in names],
            pl.DataFrame(settings, names, orient="row"),
        ),
    ]
    back = "Changes", stored.url("changes", before=found.before, after=found.after)
    return Page("The causes", blocks, found.reason, stored, [stored.crumb, back])
