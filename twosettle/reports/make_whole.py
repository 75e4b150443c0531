"""The hour-by-hour table behind a make-whole credit."""

import polars as pl

from twosettle.reports.formats import dollars, hour_ending, number
from twosettle.reports.table import Column, Table, money

HOUR_COLUMNS = (
    Column("mwh", "MWh", "mw", summed=True),
    Column("lmp", "LMP ($/MWh)", "price"),
    money("lmp_credit", "LMP credit"),
    money("other_credits", "Other credits"),
    Column("offer_price", "Offer ($/MWh)", "price"),
    money("offer_cost", "Offer cost"),
    money("startup_cost", "Amortised start"),
    money("no_load_cost", "No-load"),
    money("total_cost", "Total cost"),
    money("net", "Hourly net"),
    money("forgone_profit", "Forgone profit"),
)
_COLUMNS = (Column("hour_ending", "Hour ending"), Column("segment", "Segment"), *HOUR_COLUMNS)
_SHOWN_IF_USED = ("other_credits", "forgone_profit")
_MARKETS = {"da": "Day-ahead make-whole", "rt": "Balancing make-whole"}


def make_whole_tables(hours: pl.DataFrame, timezone: str) -> dict[str, list[Table]]:
    """For each account, a table for each run of its units that earned a credit."""
    labels = [hour_ending(start_utc, timezone) for start_utc in hours["start_utc"]]
    run = ("account", "unit", "market", "run_utc")
    labelled = hours.with_columns(
        *((pl.col(name) != 0).any().over(run).alias(f"has_{name}") for name in _SHOWN_IF_USED),
        has_segment=pl.col("segment").n_unique().over(run) > 1,
        hour_ending=pl.Series(labels, dtype=pl.String),
    )
    tables: dict[str, list[Table]] = {}
    for frame in labelled.partition_by(run):
        first = frame.row(0, named=True)
        columns = [column for column in _COLUMNS if first.get(f"has_{column.name}", True)]
        title = f"{_MARKETS[first['market']]}: {first['unit']}"
        tables.setdefault(first["account"], []).append(Table(title, columns, frame, _note(frame)))
    return tables


def _note(hours: pl.DataFrame) -> str:
    run = hours.row(0, named=True)
    credits = {"make-whole": run["make_whole"], "lost opportunity": run["lost_opportunity"]}
    earned = " and ".join(
        f"{dollars(amount)} of {name}" for name, amount in credits.items() if amount
    )
    note = f"This {'day' if run['market'] == 'da' else 'run'} earned {earned}."
    if run["has_segment"]:
        note += " Each segment is netted apart."
    losses = hours.group_by("segment").agg(loss=-pl.sum("net")).filter(pl.col("loss") > 0)
    if (unpaid := losses["loss"].sum() - run["make_whole"]) >= 0.01:
        made_good = ", or real time made it good" * (run["market"] == "da")
        note += f" {dollars(unpaid)} of its loss is not refunded: the unit bears it{made_good}."
        note += " twosettle explain has the working."
    if run["share"] != 1:
        note += f" The account's share of the unit is {number(run['share'] * 100)}%."
    return note
