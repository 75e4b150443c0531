"""Names the cause that reproduces the statement's amount, where one does."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import lru_cache
from itertools import combinations
from typing import Any

import polars as pl

from twosettle.market_time import OperatingDay
from twosettle.reconcile import repricing
from twosettle.reconcile.coverage import needs
from twosettle.reconcile.periods import row_days, summed_by_row
from twosettle.reconcile.rate_causes import RATE_ON, implied, other_terms, rate_facts
from twosettle.reconcile.suspicions import load_facts, suspicion
from twosettle.reconcile.what_ifs import HOURLY_KEY, WhatIf, earlier_versions, resettled
from twosettle.store import Run, Workspace
from twosettle.tables import Results

_CLOSE = 0.002  # the share of a difference that a cause may leave unexplained
_HALF_CENT = 0.005
Way = tuple[str, str, bool]  # a cause, its variant, and whether it is one of many
Tally = defaultdict[int, defaultdict[Any, float]]


def likely_causes(
    workspace: Workspace, compared: pl.DataFrame, ours: pl.DataFrame, timezone: str
) -> dict[int, str]:
    """The cause of each differing row, by its `id`."""
    own = compared.filter(~pl.col("adjustment"))
    differing = own.filter("differs")
    changes, facts = _evidence(workspace, own, ours, timezone)
    rows = compared.filter("differs").rows(named=True)
    fits = {row["id"]: list(_fitting(row, changes[row["id"]])) for row in rows}
    # Where several fit, a cause that also fits other rows is likelier.
    support = Counter(cause for causes in fits.values() for cause in set(causes))
    causes = {}
    for row in rows:
        if row["theirs"] == -row["ours"]:
            causes[row["id"]] = "The opposite sign. In our bill, what an account pays is positive."
        elif fits[row["id"]]:
            causes[row["id"]] = max(fits[row["id"]], key=lambda cause: support[cause])
        elif abs(row["difference"]) <= _rounding(row):
            causes[row["id"]] = "Rounding. We round each hour to the cent."
        elif not row["ours"] and not row["adjustment"] and (lacking := needs(row["line_item"])):
            causes[row["id"]] = f"We bill nothing here. It needs: {lacking}."
        else:
            found = facts[row["id"]]
            causes[row["id"]] = suspicion(row, found, differing) or implied(
                row, found, _on_the_same_basis(row, own, facts)
            )
    return causes


def _on_the_same_basis(row: dict[str, Any], compared: pl.DataFrame, facts: Tally) -> pl.DataFrame:
    def bases(row_id: int) -> set[str]:
        return {name for name in facts[row_id] if name.startswith(RATE_ON)}

    if not bases(row["id"]):
        return compared.clear()
    others = compared.filter(
        pl.col("start_utc").eq_missing(row["start_utc"]),
        pl.col("id") != row["id"],
        **{name: row[name] for name in ("account", "first_day", "last_day")},
    )
    return others.filter(
        pl.Series([bases(n) == bases(row["id"]) for n in others["id"]], dtype=pl.Boolean)
    )


def _rounding(row: dict[str, Any]) -> float:
    """How far two sums of hours rounded in different ways are likely to lie apart."""
    hours = 1 if row["start_utc"] else 24 * ((row["last_day"] - row["first_day"]).days + 1)
    return 0.01 * hours**0.5 + 1e-6


def _fitting(row: dict[str, Any], changes: dict[Way, float]) -> Iterator[str]:
    difference, rounding = float(row["difference"]), _rounding(row)
    exact = [
        cause
        for (cause, _, one_of_many), change in changes.items()
        if not one_of_many and abs(difference - change) < _HALF_CENT
    ]
    if exact or abs(difference) <= rounding:
        yield from exact
        return
    near = rounding + _CLOSE * abs(difference)
    # Of many shifts or terms one would come near by chance, so they must match to the cent.
    single = [
        cause
        for (cause, _, one_of_many), change in changes.items()
        if abs(difference - change) <= min(rounding if one_of_many else near, abs(difference) / 3)
    ]
    yield from single
    rules = [
        (way[0], change) for way, change in changes.items() if not way[2] and abs(change) > near
    ]
    for (first, one), (second, other) in combinations(rules if not single else (), 2):
        if first != second and abs(difference - one - other) <= near:
            yield f"{first} {second}"


def _evidence(
    workspace: Workspace, compared: pl.DataFrame, ours: pl.DataFrame, timezone: str
) -> tuple[Tally, Tally]:
    """By row: what each what-if would add to our amount, and facts about its quantities."""
    differing = compared.filter("differs")
    accounts, settled = differing["account"].unique().to_list(), set(ours["operating_day"])
    changes: Tally = defaultdict(lambda: defaultdict(float))
    facts: Tally = defaultdict(lambda: defaultdict(float))
    if differing.is_empty():
        return changes, facts

    def add(tally: Tally, rows: pl.DataFrame, frames: dict[Any, pl.DataFrame]) -> None:
        names = list(frames)
        parts = [f.select(*HOURLY_KEY, "change", nth=n) for n, f in enumerate(frames.values())]
        for row, nth, total in sorted(
            summed_by_row(rows, pl.concat(parts), "change", timezone, "nth")
        ):
            tally[row][names[nth]] += total

    @lru_cache(3)
    def stored(day: date) -> tuple[Run, Results, pl.DataFrame]:
        run = workspace.run(day)
        results = workspace.load_results(run)
        return (
            run,
            results,
            repricing.priced_positions(results, accounts, OperatingDay(day, timezone)),
        )

    for day in sorted(settled.intersection(row_days(differing)["operating_day"])):
        near = {step: day + timedelta(days=step) for step in (-1, 0, 1)}
        beside = {step: stored(other)[2] for step, other in near.items() if other in settled}
        run, results, held = stored(day)
        inputs = workspace.load_inputs(run)
        what_ifs = (
            repricing.at_aggregate_price(held),
            *resettled(inputs, workspace.load_upstream(run), results),
            *earlier_versions(workspace, run, inputs, results),
            *other_terms(inputs, results),
            *repricing.shifted_hours(held, beside),
        )
        add(changes, differing, _by_way(what_ifs))
        add(facts, compared, load_facts(inputs, results, held) | rate_facts(inputs, results))
    add(changes, differing, _by_way(repricing.shifted_labels(ours)))
    return changes, facts


def _by_way(what_ifs: Iterable[WhatIf]) -> dict[Way, pl.DataFrame]:
    return {(one.cause, one.variant, one.one_of_many): one.changes for one in what_ifs}
