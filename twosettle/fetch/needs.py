"""Which feeds and pnodes a case needs."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from twosettle.contracts import input_contracts
from twosettle.errors import InputError
from twosettle.fetch import feeds
from twosettle.inputs import read_settings
from twosettle.inputs.cache import LOCK
from twosettle.inputs.case import ParsedCase, parse_case, stack
from twosettle.inputs.folder import case_folder, list_case
from twosettle.market_time import OperatingDay

# Each table that names pnodes, with its columns. An FTR alone needs no real-time price.
_NAMING = {
    **dict.fromkeys(("meters", "load_areas", "load_reconciliations", "reductions"), ("pnode",)),
    **dict.fromkeys(("transactions", "ftrs"), ("source", "sink")),
    "awards_da": ("pnode", "source"),
    "units": ("bus",),
}
_OTHERS = ("aggregates", "aggregate_factors", "buses", "awards_regulation", "awards_reserve")
_REGULATION_CHARGE = 1340


@dataclass(frozen=True)
class Needs:
    days: list[date]  # on the Eastern clock
    five_minute_days: set[date]
    day_ahead: set[str]  # pnodes, as the case writes them
    real_time: set[str]
    whole_feeds: dict[feeds.Feed, list[date]]


def clears_its_own_market(case: Path) -> bool:
    settings = read_settings(case)
    tables = set(list_case(case_folder(case), settings.files).files.values())
    has_market = "bids" in tables and "awards_da" not in tables
    return settings.scope == "market" or (settings.scope is None and has_market)


def read_needs(folder: Path, first_day: date, last_day: date, memory: Path | None) -> Needs:
    settings = read_settings(folder)
    first = feeds.eastern_day(OperatingDay(first_day, settings.timezone).start_utc)
    last = feeds.eastern_day(OperatingDay(last_day, settings.timezone).intervals()[-1])
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    wanted = {name: input_contracts()[name] for name in (*_NAMING, *_OTHERS, "rates")}
    with LOCK:
        case = parse_case(folder, settings, wanted, first_day, memory)
        tables = {name: _kinds_of_row(case, name, first_day, last_day) for name in wanted}
    named = {
        name: {text for column in columns for text in tables[name][column].drop_nulls()}
        for name, columns in _NAMING.items()
    }
    day_ahead = _with_buses(set().union(*named.values()), tables)
    real_time = _with_buses(set().union(*(named[n] for n in named if n != "ftrs")), tables)
    whole_feeds = _whole_feeds(tables, days, follows_pjm=settings.rulebook == "pjm")
    if not day_ahead and not any(whole_feeds.values()):
        raise InputError(
            f"No table of {folder} names a pnode, so there is nothing to fetch. "
            "Add your meters, awards or FTRs first.",
            [finding for finding in dict.fromkeys(case.findings) if finding.severity == "refuse"],
        )
    fine = {day for day in days if settings.in_force(day).balancing == "five_minute"}
    return Needs(days, fine, day_ahead, real_time, whole_feeds)


def _kinds_of_row(case: ParsedCase, name: str, first_day: date, last_day: date) -> pl.DataFrame:
    """A table without its times and amounts. Prices often come before meters, so if it has
    nothing on these days its nearest day stands in."""
    contract, held = input_contracts()[name], case.days(name)
    days = [day for day in held if first_day <= day <= last_day]
    days = days or sorted(held, key=lambda day: abs(day - first_day))[:1]
    columns = [n for n, c in contract.columns.items() if c.type in ("text", "keyword", "day")]
    columns += ["line_item"] * (name == "rates")
    frames = [
        rows.select(pl.selectors.by_name(columns, require_all=False)).unique()
        for day in (None, *days)
        for rows in case.sheets(contract, day)
    ]
    rows = stack([contract.empty().select(columns), *frames]).unique()
    if name == "ftrs":
        ends = pl.col("last_day").fill_null(last_day)
        return rows.filter(pl.col("first_day").fill_null(first_day) <= last_day, ends >= first_day)
    return rows


def _with_buses(pnodes: set[str], tables: dict[str, pl.DataFrame]) -> set[str]:
    """An aggregate that the case defines is priced from its buses, and may be unknown to PJM."""
    parts = [tables[name].select("aggregate", "bus") for name in _OTHERS[:2]]
    residual = tables["aggregates"].filter(kind="residual").select("aggregate", "zone")
    parts.append(residual.join(tables["buses"], "zone").select("aggregate", "bus"))
    defined = pl.concat(parts).drop_nulls().filter(pl.col("aggregate").is_in(pnodes))
    own = {name for name in defined["aggregate"] if not name.isdecimal()}
    return (pnodes - own) | set(defined["bus"])


def _whole_feeds(
    tables: dict[str, pl.DataFrame], days: list[date], follows_pjm: bool
) -> dict[feeds.Feed, list[date]]:
    regulates, has_areas = tables["awards_regulation"].height, tables["load_areas"].height
    has_load = has_areas or "load" in tables["meters"]["kind"]
    terms = tables["rates"].filter(line_item=_REGULATION_CHARGE).select("first_day", "last_day")
    # A day may not have both a rate for the regulation charge and the totals that compute it.
    unrated = [d for d in days if not any(a <= d <= (b or d) for a, b in terms.rows() if a)]
    return {
        feeds.METERED_LOAD: days if has_areas else [],
        feeds.REGULATION: unrated if regulates or (has_load and follows_pjm) else [],
        feeds.RESERVES: days if regulates or tables["awards_reserve"].height else [],
    }
