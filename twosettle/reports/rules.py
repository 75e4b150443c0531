"""What a statement says of the rules and rates under which its days were billed."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from twosettle.reports.formats import list_days
from twosettle.settings import Settings
from twosettle.stages import SETTLE
from twosettle.store.reader import Reader


def rules_in_force(db: Reader, days: Sequence[date]) -> list[str]:
    """A sentence for each rule, with its days if it did not hold on all."""
    query = """select operating_day, settings from runs
        where is_current and stage = ? and list_contains(?, operating_day) order by 1"""
    billed, held = db.execute(query, [SETTLE.name, days]).fetchall(), defaultdict(list)
    for day, stored in billed:
        settings = Settings.model_validate_json(stored)
        book = f"Rulebook: {settings.rulebook or 'none'}."
        for rule in (book, *settings.rules_in_force(day)):
            held[rule].append(day)
    return [r if len(on) == len(billed) else f"{r} ({list_days(on)})" for r, on in held.items()]


def rate_names(db: Reader, days: Sequence[date]) -> dict[int, str]:
    query = """select line_item, arg_max(name, (operating_day, first_day)) from input_rates
        where name is not null and list_contains(?, operating_day) group by line_item"""
    return dict(db.execute(query, [days]).fetchall())
