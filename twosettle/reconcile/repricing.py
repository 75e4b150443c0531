"""What a day's positions would cost at the aggregate's price, or an hour out of step."""

from collections.abc import Callable, Iterator, Mapping

import polars as pl

from twosettle.market_time import HOUR, OperatingDay
from twosettle.reconcile.what_ifs import WhatIf, changes_between
from twosettle.tables import Results

_LINES = {"energy": (1200, 1205), "congestion": (1210, 1215), "loss": (1220, 1225)}
_POSITION = ["account", "kind", "item", "pnode", "charge", "direction"]
_DA = [f"da_{part}" for part in _LINES]
_RT = [f"{basis}_{part}" for basis in ("rt", "buyback") for part in _LINES]
_SHIFTED = {
    "meters": ["rt_mwh"],
    "day-ahead awards": ["da_mw"],
    "meters and awards": ["rt_mwh", "da_mw"],
    "real-time prices": _RT,
    "day-ahead prices": _DA,
    "prices": _DA + _RT,
}
_DIRECTIONS = {1: "later", -1: "earlier"}
_VALUES = ["da_mw", "rt_mwh", *_DA, *_RT]


def priced_positions(results: Results, accounts: list[str], day: OperatingDay) -> pl.DataFrame:
    """Each position in every hour of the day, with its quantities and prices."""
    held = results["positions"].filter(
        pl.col("account").is_in(accounts), pl.col("charge") != "response"
    )
    hours = pl.DataFrame({"start_utc": day.hours()})
    grid = held.select(_POSITION).unique().join(hours, how="cross")
    quantities = held.select(*_POSITION, "start_utc", "da_mw", "rt_mwh")
    published = results["lmps"].filter(pl.col("market") != "rt")
    grid = grid.join(quantities, [*_POSITION, "start_utc"], how="left")
    grid = grid.join(results["settlement_prices"], ["start_utc", "pnode"], how="left")
    # An hour without a position has no settlement price, but a shift can move one into it.
    for market, names in (("da", _DA), ("rt_hourly", _RT)):
        own = published.filter(market=market).select("start_utc", "pnode", *_LINES)
        grid = grid.join(own, ["start_utc", "pnode"], how="left").with_columns(
            pl.coalesce(pl.col(name, name.partition("_")[2]).cast(pl.Float64)).alias(name)
            for name in names
        )
        grid = grid.drop(*_LINES)
    values = pl.col(_VALUES).cast(pl.Float64).fill_null(0)
    return grid.select(*_POSITION, "start_utc", values)


def _changes(positions: pl.DataFrame, swaps: Mapping[str, str]) -> pl.DataFrame:
    """What each line would gain if some columns were swapped for others."""

    def amounts(column: Callable[[str], pl.Expr]) -> Iterator[tuple[int, pl.Expr]]:
        da_mw, rt_mwh = column("da_mw"), column("rt_mwh")
        for part, (day_ahead, balancing) in _LINES.items():
            yield day_ahead, da_mw * column(f"da_{part}")
            yield balancing, rt_mwh * column(f"rt_{part}") - da_mw * column(f"buyback_{part}")

    ours = dict(amounts(pl.col))
    gains = {
        str(line): (other - ours[line]) * pl.col("direction")
        for line, other in amounts(lambda name: pl.col(swaps.get(name, name)))
    }
    wide = positions.select("start_utc", "account", **gains)
    long = wide.unpivot(index=["start_utc", "account"], variable_name="line", value_name="change")
    return long.select(
        "start_utc", "account", pl.col("line").cast(pl.Int64).alias("line_item"), "change"
    )


def at_aggregate_price(positions: pl.DataFrame) -> WhatIf:
    cause = "RESID_AGG settled at the aggregate price: the statement does not go bus by bus."
    return WhatIf(cause, _changes(positions, {f"buyback_{part}": f"rt_{part}" for part in _LINES}))


def shifted_hours(positions: pl.DataFrame, beside: Mapping[int, pl.DataFrame]) -> Iterator[WhatIf]:
    """`beside` has the positions of the days before (-1) and after (1), if they are settled."""
    for hours, when in _DIRECTIONS.items():
        inside = positions.with_columns(pl.col("start_utc") + hours * HOUR)
        entering = positions["start_utc"].min() if hours > 0 else positions["start_utc"].max()
        for variant, edge in _edges(positions, beside.get(-hours), hours).items():
            moved = pl.concat(
                [inside, edge.with_columns(pl.lit(entering, pl.Datetime("us")).alias("start_utc"))]
            )
            both = positions.join(moved, [*_POSITION, "start_utc"], how="left", suffix="_moved")
            both = both.with_columns(pl.col("^.*_moved$").fill_null(0))
            for what, names in _SHIFTED.items():
                cause = f"A shifted hour: the statement has the {what} one hour {when} than we do."
                changes = _changes(both, {name: f"{name}_moved" for name in names})
                yield WhatIf(cause, changes, variant, one_of_many=True)


def _edges(
    positions: pl.DataFrame, other_day: pl.DataFrame | None, hours: int
) -> dict[str, pl.DataFrame]:
    """The values that a shift may have brought in at the day's edge."""
    start = pl.col("start_utc")
    near, far = (start.min(), start.max())[::hours]
    wrapped = positions.filter(start == far)
    return {
        "next door": wrapped if other_day is None else other_day.filter(start == far),
        "wrapped": wrapped,
        "held": positions.filter(start == near),
        "nothing": positions.clear(),
    }


def shifted_labels(amounts: pl.DataFrame) -> Iterator[WhatIf]:
    """The right amounts under the wrong hour, as when an hour's end is taken for its start."""
    for hours, when in _DIRECTIONS.items():
        cause = f"A shifted hour: the statement has our amounts one hour {when} than we do."
        moved = amounts.with_columns(pl.col("start_utc") + hours * HOUR)
        yield WhatIf(cause, changes_between(amounts, moved), one_of_many=True)
