"""Statements, the terminal summary, the audit and the detail reports, read from a workspace."""

from datetime import date
from pathlib import Path

from twosettle.reports.period import Period
from twosettle.reports.statement import write_statements
from twosettle.reports.summary import print_summary
from twosettle.store import Workspace

__all__ = ["print_summary", "write_audit", "write_statements"]


def write_audit(workspace: Workspace, first_day: date, last_day: date | None = None) -> Path:
    """Write the audit of every account, and return the page's path."""
    # It loads matplotlib, which writing statements must not wait for.
    from twosettle.reports.audit import audit

    return audit(workspace, Period(first_day, last_day or first_day)).page
