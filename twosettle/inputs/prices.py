"""Makes one series for each pnode out of a day's price files."""

from collections.abc import Collection

import polars as pl

from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, findings_at
from twosettle.inputs.intervals import into_hour
from twosettle.inputs.overlaps import merge_versions
from twosettle.market_time import INTERVALS_PER_HOUR, OperatingDay

_PARTS = ["_total", "congestion", "loss"]
_TOLERANCE = 0.01  # $/MWh, by which PJM's own totals can miss their parts
_NOT_THE_MEAN = Fault(
    "five_minute_against_hourly",
    "This hourly price is not the mean of its five-minute prices in {}.",
    "One of the two downloads is older or unverified. Download both again.",
)
_NO_CURRENT = Fault(
    "superseded_only",
    "The price of pnode {} is superseded, and no file has the current one.",
    "It was not used. Download the current version.",
    "warn",
    once=True,
)


def merge_prices(
    rows: pl.DataFrame, day: OperatingDay, five_minute_sheets: Collection[str], sheets: int
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """The prices to bill, the superseded ones, and findings."""
    key = ["start_utc", "pnode"]
    total = pl.coalesce("lmp", pl.col("energy") + pl.col("congestion") + pl.col("loss"))
    rows = rows.with_columns(_total=total)
    mixed = sheets > 1 and bool(five_minute_sheets)
    if mixed:
        rows, key = _with_interval(rows, day, five_minute_sheets), [*key, "_fine"]
    rows, superseded, findings = merge_versions(rows, key, _PARTS, "price")
    if superseded.height:
        orphans = superseded.join(rows, on=key, how="anti")
        findings += findings_at(orphans, _NO_CURRENT, pl.col("pnode"), None)
    if mixed and not rows["_fine"].all():
        findings += _against_hourly(rows, day)
        rows = _one_interval(rows)
        superseded = superseded.join(rows, on=["pnode", "_fine"], how="semi")
    energy = pl.col("_total") - pl.col("congestion") - pl.col("loss")
    superseded = superseded.unique([*key, *_PARTS], keep="first", maintain_order=True)
    return rows, superseded.with_columns(energy=energy, version="_version"), findings


def _hour(day: OperatingDay) -> pl.Expr:
    return pl.col("start_utc") - pl.duration(minutes=into_hour(day))


def _with_interval(
    rows: pl.DataFrame, day: OperatingDay, five_minute_sheets: Collection[str]
) -> pl.DataFrame:
    """Mark five-minute rows `_fine`. A pnode's lone row in a file cannot show it alone."""
    series, fine = ["source_file", "pnode"], pl.col("_fine")
    rows = rows.with_columns(
        _fine=(into_hour(day) != 0).any().over(series), _lone=pl.len().over(series) == 1
    )
    if (rows["_lone"] & ~rows["_fine"]).any():
        ends_an_export = pl.col("source_file").is_in(list(five_minute_sheets))
        completes_an_hour = fine.sum().over("pnode", _hour(day)) == INTERVALS_PER_HOUR - 1
        rows = rows.with_columns(fine | (pl.col("_lone") & (ends_an_export | completes_an_hour)))
    return rows


def _against_hourly(rows: pl.DataFrame, day: OperatingDay) -> list[Finding]:
    means = (
        rows.filter("_fine")
        .group_by(_hour(day), "pnode")
        .agg(
            pl.col(_PARTS).cast(pl.Float64).mean().name.suffix("_mean"),
            _file=pl.col("source_file").first(),
            _count=pl.len(),
        )
        .filter(_count=INTERVALS_PER_HOUR)
    )
    # Hours without a full twelve have nothing to be compared with.
    both = rows.filter(~pl.col("_fine")).join(means, ["start_utc", "pnode"], maintain_order="left")
    gaps = ((pl.col(part).cast(pl.Float64) - pl.col(f"{part}_mean")).abs() for part in _PARTS)
    wrong = both.filter(pl.max_horizontal(gaps) > _TOLERANCE + 1e-9)
    return findings_at(wrong, _NOT_THE_MEAN, pl.col("_file"), None)


def _one_interval(rows: pl.DataFrame) -> pl.DataFrame:
    """A pnode keeps its five-minute prices, unless its hourly ones cover more of the day."""
    fine = pl.col("_fine")
    return rows.filter(fine == (fine.sum() >= (~fine).sum() * INTERVALS_PER_HOUR).over("pnode"))
