"""The audit: a verdict on some days' bills, then the evidence."""

from pathlib import Path

import duckdb

from twosettle.errors import Finding, ResultRefusedError
from twosettle.reports.audit.changes import change_section
from twosettle.reports.audit.control_room import control_room_section
from twosettle.reports.audit.dc_lines import dc_line_sections
from twosettle.reports.audit.dispatch import constraint_section, dispatch_section
from twosettle.reports.audit.money import money_section
from twosettle.reports.audit.output import Audit, write_files
from twosettle.reports.audit.prices import price_section
from twosettle.reports.audit.provenance import provenance_section
from twosettle.reports.audit.reserves import reserve_section
from twosettle.reports.audit.resid_agg import resid_agg_section
from twosettle.reports.audit.screens import screen_section
from twosettle.reports.audit.subject import Subject
from twosettle.reports.audit.verdict import reach_verdict
from twosettle.reports.flags import Flags, unsettled
from twosettle.reports.period import Period, no_bill, report_suffix, settled_days
from twosettle.store import Workspace
from twosettle.store.verify import verify
from twosettle.text import count

_SECTIONS = (
    *(money_section, price_section, dispatch_section),
    *(constraint_section, reserve_section, control_room_section, resid_agg_section, screen_section),
)


def audit(
    workspace: Workspace, period: Period, account: str | None = None, out: Path | None = None
) -> Audit:
    alterations = verify(workspace, days=(period.first_day, period.last_day)).problems
    try:
        found = _examine(workspace, period, account, out or workspace.path / "reports", alterations)
    except (duckdb.Error, OSError) as error:
        if not alterations:
            raise
        findings = [Finding("verify", problem) for problem in alterations]
        raise ResultRefusedError("The workspace is too damaged to audit.", findings) from error
    write_files(found)
    return found


def _examine(
    workspace: Workspace, period: Period, account: str | None, out: Path, alterations: list[str]
) -> Audit:
    # One connection, so that every figure is of the same versions.
    with workspace.read(period.first_day, period.last_day) as db:
        settled = settled_days(db)
        if not settled:
            raise no_bill(workspace, period)
        name = f"audit_{report_suffix(db, period, account)}.html"
        subject = Subject(db, settled, account)
        raised = Flags(db, subject.days, subject.privacy)
        flags = raised.worded_for(account) + unsettled(period.days, settled)
        sections = [section(subject) for section in _SECTIONS]
        after = _SECTIONS.index(constraint_section) + 1
        sections[after:after] = dc_line_sections(subject)
        provenance = provenance_section(subject)
        verdict = reach_verdict(subject, flags, alterations)
        head = subject.select("select arg_max(hash, run_id) from chain").item()
    return Audit(
        page=out / name,
        period=period.title,
        account=account,
        subtitle=_subtitle(subject),
        timezone=subject.timezone,
        chain_head=head,
        verdict=verdict,
        flags=flags,
        credits=raised.credits,
        sections=[*sections, change_section(workspace, subject), provenance],
    )


def _subtitle(subject: Subject) -> str:
    scope = "Market scope" if subject.is_whole_market else "Participant scope"
    if len(subject.days) > 1:
        return f"{scope} · {count(len(subject.days), 'day')} billed"
    version = subject.settled[subject.days[0]].version
    return f"{scope} · {len(subject.timeline.starts_utc)} hours · Version {version}"
