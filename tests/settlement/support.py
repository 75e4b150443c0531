"""Settling small inline cases, and reading the answers."""

from collections import Counter
from decimal import Decimal

from tests.support.cases import DAY, day_inputs, series
from twosettle.contracts import result_contracts
from twosettle.settlement import settle
from twosettle.tables import Results

METERS = "account,kind,pnode,mwh,unit"
AWARDS = "account,kind,pnode,mw,source,unit"


def prices(rows, **options):
    return series("pnode,energy,congestion,loss", rows, **options)


def in_hours(rows_by_hour, otherwise=()):
    """For `series`: the rows of some hours, and those of every other."""
    return lambda hour: rows_by_hour.get(hour, otherwise)


def settled(folder, settings=None, upstream=None, *, day=DAY, **tables):
    return settle(day_inputs(folder, settings, day=day, **tables), upstream or Results())


def upstream(**tables):
    """Result tables from lists of dicts."""
    import polars as pl

    contracts = result_contracts()
    return Results(
        {
            name: contracts[name.removeprefix("prior_")].conform(
                pl.DataFrame(rows, infer_schema_length=None)
            )
            for name, rows in tables.items()
        }
    )


def bill(results, *, hour=None, day=DAY):
    """(account, line) to the day's amount, or one hour's. Lines that net to zero are left out."""
    totals = Counter()
    for start_utc, account, line, amount in results["line_items"].iter_rows():
        if hour is None or start_utc == day.hours()[hour]:
            totals[account, line] += amount
    return {key: amount for key, amount in totals.items() if amount}


def lines_of(results, account, **options):
    return {
        line: amount for (name, line), amount in bill(results, **options).items() if name == account
    }


def cents(text):
    return Decimal(text)


def warned(results):
    return {finding.check: finding for finding in results.warnings}
