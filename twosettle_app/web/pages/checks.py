"""Findings, waivers, alarms and the result of `verify`, for a day or for the whole workspace."""

from datetime import date

import polars as pl

from twosettle import alarms
from twosettle.reports.summary import checks_passed
from twosettle.reports.table import Column
from twosettle.store.reader import Reader
from twosettle.store.verify import verify
from twosettle.text import count
from twosettle_app.web.blocks import Later, Notice, Page
from twosettle_app.web.grid import Grid, Row, filled
from twosettle_app.web.visit import StoredDay, Visit, url

_DAY, _CHECK = Column("operating_day", "Day"), Column("check_name", "Check")
# Each stage's current version, and any later attempt that was refused.
_FOUND = """(from check_failures union all by name from warnings)
    where is_current or run_id in (select max(run_id) from runs group by operating_day, stage)"""
_FINDINGS = f"""select check_name, severity, source_file, source_row, column_name,
        concat_ws(' ', message, remedy) as finding, bool_or(is_current) as is_stored
    from {_FOUND} group by all
    order by severity, check_name, source_file, source_row, finding"""
_BY_DAY = f"""select operating_day, check_name, severity, min(message) as example,
        count(distinct (message, source_file, source_row)) as findings
    from {_FOUND} group by all order by operating_day desc, severity, check_name"""
_SEVERITY = Column("severity", "Effect")
_FINDING_COLUMNS = (
    *(_CHECK, _SEVERITY, Column("source_file", "File"), Column("source_row", "Row")),
    *(Column("column_name", "Column"), Column("finding", "Finding", "prose")),
)
_OUTCOMES = (
    *(_CHECK, Column("outcome", "Outcome"), Column("phase", "Phase")),
    *(Column("description", "What it requires", "prose"), Column("failures", "Failures", "count")),
)
_WAIVERS = (_DAY, _CHECK, Column("waived_by", "By"), Column("reason", "Reason", "prose"))
_ALARMS = (
    *(Column("sent", "Sent (UTC)"), Column("kind", "Kind"), _DAY, Column("stage", "Stage")),
    Column("text", "Message", "prose"),
)
_TO_DAY = {"operating_day": lambda row: url("checks", day=row["operating_day"])}


def checks(visit: Visit) -> Page:
    if "day" not in visit.query:
        return _all_days(visit)
    with visit.stored_day() as stored:
        outcomes, findings, waivers = (
            stored.report("check_summary"),
            findings_grid(stored),
            _waivers(stored.db),
        )
    blocks = [
        Later("Verifying this day's files and sums", url("verify", day=stored.day)),
        findings,
        waivers,
        _alarms(visit, stored.day.date),
        Grid("Every check", _OUTCOMES, outcomes, "Of the published runs.", page_rows=15),
    ]
    about = f"{checks_passed(outcomes)} in the published runs" if outcomes.height else ""
    return Page("Checks", blocks, about, stored)


def _all_days(visit: Visit) -> Page:
    with visit.workspace.read() as db:
        found, waivers = db.execute(_BY_DAY).pl(), _waivers(db)
    columns = [_DAY, _CHECK, _SEVERITY, Column("example", "Such as", "prose")]
    columns.append(Column("findings", "Findings", "count"))
    blocks = [
        Later("Verifying every file, the hash chain and the sums", url("verify")),
        Grid("Findings", columns, found, "A day opens to its rows.", "None.", links=_TO_DAY),
        waivers,
        _alarms(visit, None),
    ]
    return Page("Checks and alarms", blocks, "All days")


def findings_grid(stored: StoredDay) -> Grid:
    def cited(row: Row) -> str | None:  # a refused run stores no input
        place = stored.url("input", file=row["source_file"], rows=row["source_row"])
        return place if row["is_stored"] else None

    found = stored.frame(_FINDINGS)
    columns = filled(_FINDING_COLUMNS, found)
    return Grid("Findings", columns, found, when_empty="None.", links={"source_row": cited})


def _waivers(db: Reader) -> Grid:
    waivers = db.execute("from waivers order by run_id desc").pl()
    return Grid("Waivers", _WAIVERS, waivers, when_empty="None.")


def _alarms(visit: Visit, day: date | None) -> Grid:
    rows = [
        (f"{m.sent_utc:%Y-%m-%d %H:%M}", m.kind.replace("_", "-"), m.operating_day, m.stage, m.text)
        for m in alarms.history(visit.workspace.path)
        if day in (None, m.operating_day)
    ]
    frame = pl.DataFrame(rows, [column.name for column in _ALARMS], orient="row")
    return Grid("Alarms", _ALARMS, frame, when_empty="None.", page_rows=15)


def verification(visit: Visit) -> Page:
    """Apart from the checks, since it hashes every file."""
    days = (visit.day(), visit.day()) if "day" in visit.query else None
    verdict = verify(visit.workspace, days=days)
    covered = [count(verdict.files, "file"), count(verdict.links, "link")]
    lines = [f"It covered {covered[0]} and the chain's {covered[1]}, up to {verdict.head}."]
    if verdict.problems:
        notice = Notice("bad", "The workspace does not verify.", lines)
    else:
        notice = Notice("good", "Nothing was altered, and the ledger adds up.", lines)
    problems = pl.DataFrame({"problem": verdict.problems}, {"problem": pl.String})
    grid = Grid("Problems", [Column("problem", "Problem", "prose")], problems)
    return Page("Verification", [notice, grid], str(days[0]) if days else "All days")
