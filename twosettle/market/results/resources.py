"""Tables of what each unit, transaction and demand resource does."""

from datetime import datetime

import numpy as np
import polars as pl

from twosettle.arrays import Floats, Ints
from twosettle.market.availability import STATUS_NAMES
from twosettle.market.blocks import Blocks
from twosettle.market.fleet import Fleet, UnitStates
from twosettle.market.results.solved import Solved, from_rows, labels, starts, tiled
from twosettle.market.system import System


def tables(system: System, blocks: Blocks, solved: list[Solved]) -> dict[str, pl.DataFrame]:
    marginal = ((s.start_utc, *row) for s in solved for row in s.pricing.margins.marginal)
    return {
        "schedules": _schedules(system.fleet, solved),
        **block_tables(
            blocks,
            [period.start_utc for period in solved],
            [period.dispatch.block_rows for period in solved],
            [period.dispatch.block_mw for period in solved],
        ),
        "marginal_resources": from_rows("marginal_resources", marginal),
        "unit_margins": _margins(system.fleet, solved),
    }


def block_tables(
    blocks: Blocks, starts_utc: list[datetime], rows: list[Ints], mw: list[Floats]
) -> dict[str, pl.DataFrame]:
    """The lists run over the periods."""
    moments = np.array(starts_utc, dtype="datetime64[us]")
    cleared = blocks.table[np.concatenate(rows)].with_columns(
        start_utc=pl.Series(np.repeat(moments, [len(own) for own in rows])),
        requested_mw="mw",
        mw=np.round(np.concatenate(mw), 3),
        own_mw=blocks.self_scheduled_mw[np.concatenate(rows)],
    )
    curves = cleared.filter(table="demand_response").group_by(
        "start_utc", "resource", "account", "kind", "pnode", maintain_order=True
    )
    own_mw = pl.col("own_mw").sum()
    return {
        "transaction_schedules": _transactions(cleared.filter(table="transactions")),
        "response_schedules": curves.agg(
            mw=pl.col("mw").sum().round(3),
            self_scheduled=(own_mw > 0) & (pl.col("mw").sum() <= own_mw + 1e-3),
        ),
    }


def _schedules(fleet: Fleet, solved: list[Solved]) -> pl.DataFrame:
    table = pl.DataFrame(
        {
            "start_utc": starts(solved, len(fleet.names)),
            **{
                name: tiled(fleet.table[name].to_list(), len(solved))
                for name in ("unit", "account", "bus")
            },
            "online": np.concatenate([period.dispatch.online for period in solved]),
            "mw": np.round(np.concatenate([period.dispatch.unit_mw for period in solved]), 3),
            "status": labels(
                STATUS_NAMES, np.concatenate([period.limits.status for period in solved])
            ),
            "min_mw": np.concatenate([period.limits.min_mw for period in solved]),
            "max_mw": np.concatenate([period.limits.max_mw for period in solved]),
        }
    )
    online, status = pl.col("online"), pl.col("status")
    by_market = pl.when(status == "economic").then(pl.lit("day_ahead")).otherwise(pl.lit("self"))
    fixed = status.is_in(["must_run", "condensing", "manual"])
    return table.with_columns(
        committed_by=pl.when(online).then(by_market), exclusion=pl.when(online & fixed).then(status)
    )


def _transactions(cleared: pl.DataFrame) -> pl.DataFrame:
    """A transaction that flows in full keeps every decimal that it was given with."""
    requested = pl.col("requested_mw")
    in_full = (pl.col("mw") - requested.cast(pl.Float64)).abs() <= 5e-4
    return cleared.with_columns(
        mw=pl.when(in_full).then(requested).otherwise(pl.col("mw").cast(pl.Decimal(18, 3)))
    )


def _margins(fleet: Fleet, solved: list[Solved]) -> pl.DataFrame:
    margins = [period.pricing.margins for period in solved]
    unit = np.concatenate([own.unit for own in margins])
    standing = np.concatenate([own.standing for own in margins], axis=1)
    names = ("mw", "offer_below", "offer_above", "opportunity_cost")
    return pl.DataFrame(
        {
            "start_utc": starts(solved, [len(own.unit) for own in margins]),
            "unit": labels(fleet.names, unit),
            "bus": fleet.table["bus"].gather(unit),
            **dict(zip(names, standing, strict=True)),
        }
    ).fill_nan(None)


def unit_states(market: str, fleet: Fleet, states: UnitStates) -> pl.DataFrame:
    columns = {"online": states.online, "hours": states.hours, "mw": np.round(states.mw, 3)}
    return pl.DataFrame({"market": market, "unit": fleet.names, **columns})
