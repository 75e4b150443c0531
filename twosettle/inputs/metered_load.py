"""Turns PJM's metered load into meters, by the `load_areas` table."""

import polars as pl

from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, findings_at
from twosettle.inputs.names import suggest
from twosettle.inputs.overlaps import merge_versions
from twosettle.market_time import OperatingDay

_WHOLE_MARKET = "RTO"
_UNVERIFIED = Fault(
    "unverified_load",
    "PJM has not yet verified the load of {}.",
    "Download it again later, and settle again.",
    "warn",
    once=True,
)


def meters_from_load(
    load: pl.DataFrame, areas: pl.DataFrame, day: OperatingDay
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """One day's load in the listed areas, the meters made of it, and findings."""
    findings = _absent_areas(load, areas, day)
    load = load.filter(pl.col("load_area").is_in(areas["load_area"].implode()))
    load = load.with_columns(_version=pl.col("is_verified").cast(pl.Int64))
    load, _, disagreements = merge_versions(load, ["start_utc", "load_area"], ["mw"], "load")
    unverified = load.filter(~pl.col("is_verified"))
    findings += disagreements + findings_at(unverified, _UNVERIFIED, pl.col("load_area"), None)
    parts = load.join(areas.drop("source_file", "source_row"), "load_area", maintain_order="left")
    exact = pl.Decimal(38, 20)
    meters = parts.group_by("start_utc", "account", "pnode", maintain_order=True).agg(
        pl.col("source_file", "source_row").first(),
        kind=pl.lit("load"),
        mwh=(pl.col("mw").cast(exact) * pl.col("share").cast(exact)).sum(),
    )
    return load, meters, findings


def _absent_areas(load: pl.DataFrame, areas: pl.DataFrame, day: OperatingDay) -> list[Finding]:
    """In a sum of areas, a gap in one would pass for lower load."""
    hours = dict(load.group_by("load_area").agg("start_utc").iter_rows())
    findings = []
    for area, file, row in areas.select("load_area", "source_file", "source_row").iter_rows():
        absent = sorted(set(day.hours()) - set(hours.get(area, ())))
        if absent:
            when = day.label(absent[0]) if area in hours else day
            message = f"The metered load has no row for `{area}` at {when}."
            remedy = f"{'' if area in hours else suggest(area, hours)}Download the whole day."
            findings.append(
                Finding("missing_load", message, remedy, "refuse", file, row, "load_area")
            )
    return findings


def double_counting(areas: pl.DataFrame) -> list[Finding]:
    area = pl.col("load_area")
    problems = {
        "`RTO` is the sum of the other areas, so their load would be counted twice.": (
            (area == _WHOLE_MARKET) & (area != _WHOLE_MARKET).any(),
            "List `RTO` alone, or the areas alone.",
        ),
        "The shares of this area add up to more than 1, so its load would be counted twice.": (
            pl.col("share").sum().over(area) > 1,
            "Give each row its `share`.",
        ),
    }
    return [
        Finding("load_counted_twice", message, remedy, "refuse", file, row, "load_area")
        for message, (wrong, remedy) in problems.items()
        for file, row in areas.filter(wrong).select("source_file", "source_row").iter_rows()
    ]


def unmapped(file: str, has_meters: bool) -> Finding:
    message = "Nothing says whose load this is, so it is not billed."
    remedy = "Add load_areas.csv with the columns load_area, account and pnode."
    return Finding("unmapped_load", message, remedy, "warn" if has_meters else "refuse", file)
