"""Merges downloads that overlap: the current version wins, and equals must agree."""

import polars as pl

from twosettle.errors import Finding
from twosettle.inputs.faults import Fault, findings_at

_FLAGS = {"_current": pl.Boolean, "_version": pl.Int64, "_from_pjm": pl.Boolean}


def merge_versions(
    rows: pl.DataFrame, key: list[str], values: list[str], what: str
) -> tuple[pl.DataFrame, pl.DataFrame, list[Finding]]:
    """The rows that stand, those that were superseded, and any disagreement.

    Rows that no download takes part in are left as they are, for the ICC to call duplicates.
    """
    rows = rows.with_columns(pl.lit(None, t).alias(n) for n, t in _FLAGS.items() if n not in rows)
    marked = rows.filter(~pl.col("_current"))
    if marked.height:
        rows = rows.filter(pl.col("_current").fill_null(True))
    # A hash finds the few rows that may share a key far faster than the key itself.
    hashes = rows.select(key).hash_rows()
    if hashes.n_unique() == rows.height:
        return rows, marked, []
    rows = rows.with_row_index("_place")
    rivals = rows.filter(hashes.is_duplicated()).filter(pl.col("_from_pjm").any().over(key))
    outdated = _outdated(rivals, marked, key, values)
    standing = rivals.filter(~outdated).with_columns(
        _first=pl.int_range(pl.len()).over(key) == 0,
        _differs=pl.any_horizontal(
            pl.col(v).ne_missing(pl.col(v).first().over(key)) for v in values
        ),
        _other=pl.format("{}, row {}", "source_file", "source_row").first().over(key),
    )
    fault = Fault(
        "downloads_disagree",
        f"This current {what} disagrees with the one in {{}}.",
        "Download that time again, and keep only the new file for it.",
    )
    findings = findings_at(standing.filter("_differs"), fault, pl.col("_other"), None)
    beaten = rivals.join(standing.filter("_first"), on="_place", how="anti")["_place"]
    superseded = pl.concat([marked, rivals.filter(outdated).drop("_place")])
    return (
        rows.filter(~pl.col("_place").is_in(beaten.implode())).drop("_place"),
        superseded,
        findings,
    )


def _outdated(
    rivals: pl.DataFrame, marked: pl.DataFrame, key: list[str], values: list[str]
) -> pl.Series:
    """Rows that were current when downloaded, but that another file shows to be no longer so."""
    known = marked.select(*key, *values, _stale=True).unique()
    rivals = rivals.join(known, on=[*key, *values], how="left", maintain_order="left")
    stale, version = pl.col("_stale").fill_null(False), pl.col("_version")
    older = (version < version.max().over(key)).fill_null(False)
    newest = [pl.col(v).sort_by(version, descending=True, nulls_last=True).first() for v in values]
    differs = pl.any_horizontal(
        pl.col(v).ne_missing(top.over(key)) for v, top in zip(values, newest, strict=True)
    )
    known_old = stale | (older & (pl.col("_current").is_null() | differs))
    outdated = pl.when(stale.all().over(key)).then(older).otherwise(known_old)
    # Something must stand, so that a disagreement is reported instead of a gap.
    rivals = rivals.with_columns(_outdated=outdated)
    return rivals.select(pl.col("_outdated") & ~pl.col("_outdated").all().over(key)).to_series()
