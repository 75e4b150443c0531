"""Warnings for whatever the market could not deliver, saying how much and where."""

import polars as pl

from twosettle.errors import Finding
from twosettle.market.submissions import rejection_warnings
from twosettle.market.system import System
from twosettle.text import count

_SHOWN = 5
# check, table, which rows, their MW, their place, what to call it
_KINDS = (
    ("unserved_load", "shortfalls", pl.col("kind") == "unserved", "mw", "bus", "Unserved load"),
    ("surplus_output", "shortfalls", pl.col("kind") == "surplus", "mw", "bus", "Surplus output"),
    (
        "limit_violated",
        "binding_constraints",
        pl.lit(True),
        "violation_mw",
        "constraint_name",
        "Transmission overload",
    ),
    (
        "reserve_short",
        "reserve_requirements",
        pl.lit(True),
        "short_mw",
        "requirement",
        "Reserve shortfall",
    ),
)


def shortfall_warnings(
    period: str, system: System, tables: dict[str, pl.DataFrame]
) -> list[Finding]:
    findings = rejection_warnings(tables["rejected_bids"]) if "rejected_bids" in tables else []
    for check, table, chosen, mw, place, title in _KINDS:
        if table not in tables:
            continue
        rows = tables[table].filter(chosen, pl.col(mw) >= 1e-3)
        if rows.is_empty():
            continue
        if place == "requirement":
            rows = rows.with_columns(requirement=pl.format("{} {}", "zone", "product"))
        # Shortfalls at buses add up; overloads and nested requirements overlap.
        size = pl.col(mw).sum() if place == "bus" else pl.col(mw).max()
        by_period = (
            rows.group_by("start_utc").agg(size).sort(mw, "start_utc", descending=[True, False])
        )
        worst_utc, worst_mw = by_period.row(0)
        places = rows.filter(start_utc=worst_utc).sort(mw, place, descending=[True, False])[place]
        more = f" and {len(places) - _SHOWN} more" if len(places) > _SHOWN else ""
        message = (
            f"{title} in {count(len(by_period), period)}. The worst is {worst_mw:,.3f} MW at "
            f"{system.day.label(worst_utc)}: {', '.join(places[:_SHOWN])}{more}."
        )
        findings.append(
            Finding(check, message, f"The view {table} has each one.", "warn", start_utc=worst_utc)
        )
    return findings + _loss_warnings(period, system, tables["balances"])


def _loss_warnings(period: str, system: System, balances: pl.DataFrame) -> list[Finding]:
    rows = balances.filter(pl.col("loss_misfit") > 0).sort("loss_misfit", "start_utc")
    if rows.is_empty():
        return []
    worst_utc, misfit = rows.select("start_utc", "loss_misfit").row(-1)
    message = (
        f"Losses did not converge in {count(rows['start_utc'].n_unique(), period)}. At "
        f"{system.day.label(worst_utc)}, a delivery factor misses the flows' own by {misfit:.5f}."
    )
    remedy = "Power still balances. The view balances has each one, as loss_misfit."
    return [Finding("losses_not_converged", message, remedy, "warn", start_utc=worst_utc)]
