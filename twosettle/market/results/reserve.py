"""Tables of reserve awards, prices and requirements."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from twosettle.market.reserves import PRODUCTS, REQUIREMENTS, Reserves
from twosettle.market.results.solved import Solved, from_rows, labels, starts


def tables(reserves: Reserves, solved: list[Solved]) -> dict[str, pl.DataFrame]:
    if not reserves.cleared:
        return {}
    prices = (
        (period.start_utc, product, zone, round(price, 6))
        for period in solved
        for zone, own in zip(
            reserves.zones,
            reserves.product_prices(period.pricing.reserve_shadow_prices).tolist(),
            strict=True,
        )
        for product, price in zip(PRODUCTS, own, strict=True)
    )
    requirements = (row for period in solved for row in _requirements(reserves, period))
    return {
        "reserve_awards": _awards(reserves, solved),
        "reserve_prices": from_rows("reserve_prices", prices),
        "reserve_requirements": from_rows("reserve_requirements", requirements),
    }


def _awards(reserves: Reserves, solved: list[Solved]) -> pl.DataFrame:
    awards = [period.dispatch.reserve for period in solved]
    counts = [len(own.mw) for own in awards]
    resource = np.concatenate([own.resource for own in awards])
    product = np.concatenate([own.product for own in awards])
    hour = np.repeat([period.hour for period in solved], counts)
    return pl.DataFrame(
        {
            "start_utc": starts(solved, counts),
            "resource": labels(reserves.resources, resource),
            "account": labels(reserves.accounts, resource),
            "product": labels(PRODUCTS, product),
            "zone": labels(reserves.zones, reserves.resource_zone[resource]),
            "mw": np.concatenate([own.mw for own in awards]),
            "offer_price": reserves.offer_price[hour, resource, product],
        }
    )


def _requirements(reserves: Reserves, period: Solved) -> Iterator[tuple[Any, ...]]:
    for index, cleared_mw in enumerate(period.dispatch.reserve.cleared_mw.tolist()):
        zone, level = reserves.requirement_zone[index], reserves.requirement_level[index]
        required_mw = reserves.step_mw[period.hour, index, 0]
        yield (
            *(period.start_utc, REQUIREMENTS[level], reserves.zones[zone], required_mw, cleared_mw),
            *(max(required_mw - cleared_mw, 0), period.pricing.reserve_shadow_prices[zone, level]),
        )
