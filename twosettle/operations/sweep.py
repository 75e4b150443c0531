"""Which days and months a sweep looks at."""

from datetime import date, datetime, timedelta

from twosettle.operations import timeline
from twosettle.settings import Settings
from twosettle.stages.declaration import local_day
from twosettle.store import Workspace

# Days from longer before the sweep's reach than this, such as the demo's, are another market's.
_LONGEST_PAUSE = timedelta(days=366)


def days_to_sweep(
    workspace: Workspace, moment_utc: datetime, settings: Settings, first_served: date | None = None
) -> list[date]:
    with workspace.read() as db:
        known = db.execute("select distinct operating_day from recorded_runs").fetchall()
    today = local_day(moment_utc, settings)
    first = first_day([first_served or today, *(day for (day,) in known)], today, settings)
    days = timeline.days_between(first, today + timedelta(days=1))
    return [day for day in days if timeline.stages_due(day, moment_utc, settings)]


def first_day(known: list[date], today: date, settings: Settings) -> date:
    """`sweep_days` ago, but no day before the first that the workspace knows."""
    reach = today - timedelta(days=settings.sweep_days)
    return max(reach, min([today, *(day for day in known if day >= reach - _LONGEST_PAUSE)]))


def open_months(workspace: Workspace) -> list[date]:
    """Those with a settled day."""
    query = """
        select distinct date_trunc('month', operating_day)::date as month from ledger
        where month not in (select closed.month from closed_months as closed) order by month
    """
    with workspace.read() as db:
        return [month for (month,) in db.execute(query).fetchall()]
