"""Causes that fit the pattern of the differences, but need data that we lack to be proved."""

from typing import Any

import polars as pl

from twosettle.tables import DayInputs, Results

_USUAL_LOSSES = (0.002, 0.08)  # as a share of load


def load_facts(
    inputs: DayInputs, results: Results, positions: pl.DataFrame
) -> dict[str, pl.DataFrame]:
    """What the suspicions need, by hour, account and line item, in a column `change`."""
    load = positions.filter(kind="load")
    residual = [
        *inputs["aggregates"].filter(kind="residual")["aggregate"],
        *inputs["pnodes"].filter(pl.col("type").str.contains("(?i)resid"))["pnode"],
        *load.filter(pl.col("pnode").str.contains("(?i)resid"))["pnode"].unique(),
    ]
    by_bus = results["settlement_prices"].filter("rt_from_buses")["pnode"].unique().to_list()
    approximate = load.filter(pl.col("pnode").is_in(sorted(set(residual) - set(by_bus))))
    lines = pl.DataFrame({"line_item": [1215, 1225]})
    facts = {"approximate": approximate.join(lines, how="cross").with_columns(change=1.0)}
    if not (results["hourly_meters"]["derate"] > 0).any():
        cost = pl.col("rt_mwh") * pl.col("rt_energy")
        facts["gross_cost"] = load.with_columns(line_item=pl.lit(1205, pl.Int64), change=cost)
    return facts


def suspicion(row: dict[str, Any], facts: dict[str, float], differing: pl.DataFrame) -> str:
    def also_differs(line_item: int) -> bool:
        period = {name: row[name] for name in ("account", "first_day", "last_day")}
        same = differing.filter(**period, line_item=line_item)
        return bool(same["start_utc"].eq_missing(row["start_utc"]).any())

    if facts.get("approximate") and not also_differs(1205):
        return (
            "Possibly RESID_AGG: we settled it at the aggregate price, and the statement goes bus "
            "by bus. Add its buses' prices and factors."
        )
    share = -float(row["difference"]) / facts["gross_cost"] if facts.get("gross_cost") else 0
    if _USUAL_LOSSES[0] < share < _USUAL_LOSSES[1] and not also_differs(1200):
        return (
            f"Possibly load not de-rated in our bill: the statement's load is {share:.2%} lower. "
            "Add loss_derates."
        )
    return ""
