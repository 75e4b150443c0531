"""Settles a day again under the other rules and prices that an operator may have used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from twosettle.errors import InputError
from twosettle.settings import Settings
from twosettle.settings.rulebooks import rules_of
from twosettle.settlement.findings import raise_refusals
from twosettle.settlement.sources import day_steps
from twosettle.store import Run, Workspace
from twosettle.tables import DayInputs, Results

HOURLY_KEY = ["start_utc", "account", "line_item"]
_PRICE = ["energy", "congestion", "loss"]
_BEARS_ON = {
    "utc_uplift": "utc",
    "bilateral_deviations": "bilateral",
    "net_benefits_test": "response",
    "self_scheduled_response_paid": "response",
}


@dataclass(frozen=True)
class WhatIf:
    cause: str
    changes: pl.DataFrame  # `HOURLY_KEY` and `change`: what it would add to our bill
    variant: str = ""  # tells apart several ways in which one cause could have worked
    one_of_many: bool = False  # so many of its kind are tried that it must match closely


def changes_between(ours: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    # Floats will do: these name a cause, and are never billed.
    amount = pl.col("amount").cast(pl.Float64)
    both = [other.select(*HOURLY_KEY, change=amount), ours.select(*HOURLY_KEY, change=-amount)]
    return pl.concat(both).group_by(HOURLY_KEY).sum()


def resettled(inputs: DayInputs, upstream: Results, results: Results) -> Iterator[WhatIf]:
    others = (
        *_not_derated(inputs, upstream, results),
        *_other_balancing(inputs, upstream),
        *_other_dates(inputs, upstream, results),
        *_superseded(inputs, upstream),
    )
    for cause, variant, other_inputs, other_upstream in others:
        try:
            with day_steps(other_inputs, other_upstream) as steps:
                raise_refusals(steps, inputs.day)
                other = steps.result("line_items")
        except InputError:
            continue  # the day cannot be settled that way, so nobody did
        yield WhatIf(cause, changes_between(results["line_items"], other), variant)


Other = tuple[str, str, DayInputs, Results]


def _not_derated(inputs: DayInputs, upstream: Results, results: Results) -> Iterator[Other]:
    if (results["hourly_meters"]["derate"] > 0).any():
        tables = {name: rows for name, rows in inputs.tables.items() if name != "loss_derates"}
        earlier = {n: rows for n, rows in upstream.tables.items() if n != "estimated_zone_losses"}
        cause = "Load not de-rated: the statement bills load with its losses."
        yield cause, "", replace(inputs, tables=tables), Results(earlier)


def _other_balancing(inputs: DayInputs, upstream: Results) -> Iterator[Other]:
    if (inputs["prices_rt"]["minutes"] == 5).any() or (upstream["lmps"]["market"] == "rt").any():
        other = "five_minute" if inputs.settings.balancing == "hourly" else "hourly"
        cause = f'Hourly against five-minute balancing: the statement has balancing = "{other}".'
        if inputs.settings.rulebook:
            cause += f" A rule's date: PJM's changed on {effective_day('balancing')}."
        settings = inputs.settings.model_copy(update={"balancing": other})
        yield cause, "", replace(inputs, settings=settings), upstream


def effective_day(setting: str) -> date:
    return max(rule.effective for rule in rules_of("pjm") if setting in rule.sets)


def _other_dates(inputs: DayInputs, upstream: Results, results: Results) -> Iterator[Other]:
    """Each of PJM's rules that bears on the day's positions, as before its date and as after."""
    for name, kind in _BEARS_ON.items():
        if kind not in results["positions"]["kind"]:
            continue
        day = effective_day(name)
        about = next(r.about for r in rules_of("pjm") if r.effective == day and name in r.sets)
        for side, then in (("does not follow", day - timedelta(days=1)), ("follows", day)):
            value = getattr(Settings(rulebook="pjm").in_force(then), name)
            if value != getattr(inputs.settings, name):
                cause = f"A rule's date: the statement {side} PJM's rule of {day}. {about}"
                settings = inputs.settings.model_copy(update={name: value})
                yield cause, "", replace(inputs, settings=settings), upstream


def _superseded(inputs: DayInputs, upstream: Results) -> Iterator[Other]:
    """A price may have been corrected twice, so both its first and its last old value are tried."""
    cause = "A superseded price: the statement uses one that was later corrected."
    old = inputs["superseded_prices"].sort("version", maintain_order=True)
    key = ["market", "start_utc", "pnode"]
    for keep in ("first", "last") if old.select(key).is_duplicated().any() else ("first",):
        tables = dict(inputs.tables)
        for (market,), rows in old.unique(key, keep=keep).group_by("market"):
            rows = rows.select("start_utc", "pnode", *_PRICE, lmp=pl.sum_horizontal(_PRICE))
            current = inputs[f"prices_{market}"]
            updated = current.update(rows, on=["start_utc", "pnode"])
            tables[f"prices_{market}"] = updated.cast(current.schema)
        if old.height:
            yield cause, keep, replace(inputs, tables=tables), upstream


def earlier_versions(
    workspace: Workspace, run: Run, inputs: DayInputs, results: Results
) -> Iterator[WhatIf]:
    for version in range(1, run.version or 1):
        earlier = workspace.run(run.operating_day, version=version)
        then = workspace.load_inputs(earlier)
        repriced = any(
            not _prices(then[table]).equals(_prices(inputs[table]))
            for table in ("prices_da", "prices_rt")
        )
        title = "A superseded price" if repriced else "Data that was later corrected"
        cause = f"{title}: the statement matches version {version} of our bill."
        amounts = workspace.load_results(earlier)["line_items"]
        yield WhatIf(cause, changes_between(results["line_items"], amounts))


def _prices(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("start_utc", "pnode", "lmp", *_PRICE).sort("start_utc", "pnode")
