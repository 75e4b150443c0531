"""Which days and months a sweep looks at."""

from datetime import date, datetime, timedelta

from twosettle.operations import timeline
from twosettle.settings import Settings
from twosettle.store import Workspace


def days_to_sweep(workspace: Workspace, moment_utc: datetime, settings: Settings) -> list[date]:
    """The last `sweep_days` and tomorrow, but no day before the workspace's first."""
    with workspace.read() as db:
        [(first_known,)] = db.execute("select min(operating_day) from recorded_runs").fetchall()
    today = timeline.local_day(moment_utc, settings)
    first_day = max(first_known or today, today - timedelta(days=settings.sweep_days))
    days = timeline.days_between(min(first_day, today), today + timedelta(days=1))
    return [day for day in days if timeline.stages_due(day, moment_utc, settings)]


def months_to_close(workspace: Workspace, moment_utc: datetime, settings: Settings) -> list[date]:
    """The open months with a settled day whose month end has come."""
    query = """
        select distinct date_trunc('month', operating_day)::date as month from ledger
        where month <= ? and month not in (select closed.month from closed_months as closed)
        order by month
    """
    with workspace.read() as db:
        due = db.execute(query, [timeline.last_month_due(moment_utc, settings)]).fetchall()
    return [month for (month,) in due]
