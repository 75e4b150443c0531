"""Splits the change in a bill by cause, by settling the day with one group of inputs changed at a
time: the edition of the rules, then quantities, factors, prices and billing settings. The parts
add up by construction."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from twosettle.editions import EDITION
from twosettle.errors import InputError
from twosettle.settings.billing import BillingSettings
from twosettle.settlement import POOLED_LINES, settle
from twosettle.tables import DayInputs, Results

CAUSES = ("quantity", "price", "factor", "pool_share", "rules")
_PRICES = {
    *("prices_da", "prices_rt", "prices_reserve", "offers", "units", "demand_response"),
    *("rates", "prices_regulation", "regulation_totals", "net_benefits"),
    *("lmps", "reserve_prices", "regulation_prices", "offers_used"),
}
_FACTORS = {
    *("aggregates", "aggregate_factors", "bus_loads", "buses", "loss_derates", "pnodes"),
    *("reserve_zones", "unit_owners", "aggregate_da_factors"),
    *("rt_bus_loads", "estimated_bus_loads", "estimated_zone_losses"),
}
_KEY = ["account", "line_item"]
Tables = Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class Version:
    inputs: DayInputs
    upstream: Results
    results: Results
    edition: int = EDITION


def _cause(table: str) -> str:
    name = table.removeprefix("prior_")
    return "price" if name in _PRICES else "factor" if name in _FACTORS else "quantity"


def _content(frame: pl.DataFrame | None) -> tuple[int, int]:
    if frame is None or frame.is_empty():
        return 0, 0
    values = frame.drop("source_file", "source_row", strict=False)
    return len(values), int(values.hash_rows().cast(pl.Int128).sum())


def _changed_causes(old: Version, new: Version) -> list[str]:
    causes = set()
    pairs = ((old.inputs.tables, new.inputs.tables), (old.upstream.tables, new.upstream.tables))
    for was, now in pairs:
        names = {*was, *now}
        causes |= {_cause(n) for n in names if _content(was.get(n)) != _content(now.get(n))}
    rules = set(BillingSettings.model_fields)
    if old.inputs.settings.model_dump(include=rules) != new.inputs.settings.model_dump(
        include=rules
    ):
        causes.add("rules")
    found = [name for name in ("quantity", "factor", "price", "rules") if name in causes]
    # Only today's rules can be run, so theirs comes first. With no input changed, it is all.
    return ["edition"] * (old.edition != new.edition or not found) + found


def _mixed(was: Tables, now: Tables, updated: list[str]) -> dict[str, pl.DataFrame]:
    tables = {name: frame for name, frame in was.items() if _cause(name) not in updated}
    tables |= {name: frame for name, frame in now.items() if _cause(name) in updated}
    for name in {"prices_da", "prices_rt", "lmps"} & {*was} & {*now}:
        # A new position may stand at a pnode that had no price before.
        added = now[name].join(tables[name], on="pnode", how="anti")
        tables[name] = pl.concat([tables[name], added])
    return tables


def _part_way(old: Version, new: Version, updated: list[str]) -> Results | None:
    """None where the mixture cannot be settled. Its change then counts toward the next cause."""
    inputs = replace(old.inputs, tables=_mixed(old.inputs.tables, new.inputs.tables, updated))
    try:
        return settle(inputs, Results(_mixed(old.upstream.tables, new.upstream.tables, updated)))
    except InputError:
        return None


def _bill(results: Results) -> pl.DataFrame:
    """The day's lines. FTR underfunding is kept apart, as it follows from everyone's pool."""
    pooled = {*POOLED_LINES} - {*results["billed_quantities"]["line_item"]}  # less those on a rate
    lines = results["line_items"].select(*_KEY, "amount", pooled=pl.col("line_item").is_in(pooled))
    short = results["ftr_credits"].select(
        "account", line_item=pl.lit(2211, pl.Int64), amount="shortfall"
    )
    moved = [
        short.with_columns(pooled=True),
        short.with_columns(-pl.col("amount"), pooled=False),
    ]
    return pl.concat([lines, *moved]).group_by(*_KEY, "pooled").agg(pl.col("amount").sum())


def amounts_by_cause(old: Version, new: Version) -> pl.DataFrame:
    """One row per account and line that moved."""
    causes = _changed_causes(old, new)
    last = _bill(old.results)
    parts = [last.with_columns(column=pl.lit("before"))]
    for done, cause in enumerate(causes, 1):
        results = new.results if done == len(causes) else _part_way(old, new, causes[:done])
        if results is not None:
            bill = _bill(results)
            change = pl.concat([bill, last.with_columns(-pl.col("amount"))])
            column = pl.when("pooled").then(pl.lit("pool_share")).otherwise(pl.lit(cause))
            column = pl.lit("rules") if cause == "edition" else column
            parts.append(change.with_columns(column=column))
            last = bill
    parts.append(last.with_columns(column=pl.lit("after")))
    totals = [
        pl.col("amount").filter(pl.col("column") == name).sum().alias(name)
        for name in ("before", "after", *CAUSES)
    ]
    return (
        pl.concat(parts)
        .group_by(_KEY)
        .agg(totals)
        .select(
            *_KEY,
            "before",
            "after",
            (pl.col("after") - pl.col("before")).alias("difference"),
            *CAUSES,
        )
        .filter(pl.any_horizontal(pl.col(CAUSES) != 0))
        .sort(_KEY)
    )
