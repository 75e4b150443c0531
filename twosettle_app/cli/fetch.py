"""`twosettle fetch`."""

import logging

from twosettle.errors import InputError, MissingDataError
from twosettle_app.cli.options import CaseArgument, FromOption, OptionalDayOption, ToOption

_log = logging.getLogger(__name__)


def fetch(
    case: CaseArgument,
    first_day: FromOption = None,
    last_day: ToOption = None,
    day: OptionalDayOption = None,
) -> None:
    """Download the prices that a case needs from PJM, with the key in PJM_API_KEY."""
    from twosettle import fetch as fetching

    if day and not (first_day or last_day):
        first_day = last_day = day
    elif day or not (first_day and last_day):
        raise InputError("Give --from and --to, or --day.")
    report = fetching.fetch(case, first_day, last_day)
    print("\n".join(report.lines))
    for line in report.warnings:
        _log.warning(line)
    if report.lacks_prices:
        raise MissingDataError("Some prices are still lacking. What was downloaded stands.")
