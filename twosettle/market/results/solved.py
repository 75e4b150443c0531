"""One solved hour or interval, and ways to lay several out as a table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from twosettle.arrays import Floats
from twosettle.contracts import result_contracts
from twosettle.market.availability import Availability
from twosettle.market.period import Dispatch, Period
from twosettle.market.prices import Prices, Pricing


@dataclass(frozen=True)
class Solved:
    start_utc: datetime
    hour: int
    limits: Availability
    dispatch: Dispatch
    pricing: Pricing
    prices: Prices
    pnode_prices: Floats  # (energy, congestion, loss) by pnodes

    @classmethod
    def of(cls, period: Period, dispatch: Dispatch, pricing: Pricing, prices: Prices) -> "Solved":
        by_pnode = prices.by_pnode(period.weights)
        return cls(
            period.start_utc, period.hour, period.limits, dispatch, pricing, prices, by_pnode
        )


def starts(solved: Sequence[Solved], counts: int | Sequence[int]) -> pl.Series:
    """Each period's start, repeated for each of its rows."""
    moments = np.array([period.start_utc for period in solved], dtype="datetime64[us]")
    return pl.Series(np.repeat(moments, counts))


def labels(names: Sequence[str], index: np.ndarray) -> pl.Series:
    return pl.Series(names, dtype=pl.String).gather(index)


def tiled(names: Sequence[str], periods: int) -> pl.Series:
    return labels(names, np.tile(np.arange(len(names)), periods))


def from_rows(table: str, rows: Iterable[tuple[Any, ...]]) -> pl.DataFrame:
    """Rows in the order of the table's contract, without `market`. Decimals come as floats."""
    schema = {
        name: pl.Float64() if dtype.is_decimal() else dtype
        for name, dtype in result_contracts()[table].schema.items()
        if name != "market"
    }
    return pl.DataFrame(list(rows), schema, orient="row")
