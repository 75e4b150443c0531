"""A wrong rate or obligation: one from another term, or else what the statement implies."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from twosettle.explain.model import number
from twosettle.reconcile.what_ifs import HOURLY_KEY, WhatIf
from twosettle.tables import DayInputs, Results

RATE_ON = "rate on "
_OBLIGATION = "_obligation"
_SAME_RATIO = 1e-4


def other_terms(inputs: DayInputs, results: Results) -> Iterator[WhatIf]:
    """The rate or the obligation that held before the day's own, or that holds after it."""
    parts, day = results["billed_quantities"], inputs.day.date
    for (line, basis, zone), rows in inputs["rates"].group_by("line_item", "basis", "zone"):
        own = parts.filter(line_item=line, component=basis, **({"item": zone} if zone else {}))
        for ratio, other in _neighbours(rows, "rate", day):
            cause = f"A wrong rate: the statement has {number(other['rate'])}, {_term(other)}."
            yield _scaled(cause, own, ratio)
    for (account, kind, zone), rows in inputs["obligations"].group_by("account", "kind", "zone"):
        own = parts.filter(account=account, component=kind + _OBLIGATION, item=zone or "")
        for ratio, other in _neighbours(rows, "mw", day):
            size = f"{number(other['mw'])} MW, {_term(other)}"
            yield _scaled(f"A wrong obligation: the statement has {size}.", own, ratio)


def _neighbours(rows: pl.DataFrame, value: str, day: date) -> list[tuple[float, dict[str, Any]]]:
    terms = rows.sort("first_day").rows(named=True)
    return [
        (float(other[value] / own[value]), other)
        for at, own in enumerate(terms)
        if own[value] and own["first_day"] <= day <= (own["last_day"] or day)
        for other in terms[max(at - 1, 0) : at] + terms[at + 1 : at + 2]
    ]


def _term(row: dict[str, Any]) -> str:
    return f"which holds from {row['first_day']}" + (
        f" to {end}" if (end := row["last_day"]) else ""
    )


def _scaled(cause: str, parts: pl.DataFrame, ratio: float) -> WhatIf:
    change = pl.col("amount").cast(pl.Float64) * (ratio - 1)
    return WhatIf(cause, parts.select(*HOURLY_KEY, change=change), one_of_many=True)


def rate_facts(inputs: DayInputs, results: Results) -> dict[str, pl.DataFrame]:
    """By basis, in a column `change`: the quantity, counted so that amount over it is the rate."""
    parts = results["billed_quantities"].with_columns(change=pl.col("quantity").cast(pl.Float64))
    days = date(inputs.day.date.year, 12, 31).timetuple().tm_yday
    facts = {"obligation": parts.filter(pl.col("component").str.ends_with(_OBLIGATION))}
    for basis in inputs["rates"]["basis"].unique():
        per = days if basis == "transmission_obligation" else 1
        facts[RATE_ON + basis] = parts.filter(component=basis).with_columns(pl.col("change") / per)
    return facts


def implied(row: dict[str, Any], facts: dict[str, float], beside: pl.DataFrame) -> str:
    """`beside` has the account's other lines of the period on the same basis."""
    bases = [name for name, quantity in facts.items() if name.startswith(RATE_ON) and quantity]
    if not bases or not row["ours"] or not row["theirs"]:
        return ""
    ratio = float(row["theirs"] / row["ours"])
    if len(bases) > 1:
        return f"Possibly a wrong rate: the statement has {ratio:.4f} times our amount."
    ours = float(row["ours"]) / facts[bases[0]]
    as_rate = f"a rate of {_figure(ours * ratio)} where we have {_figure(ours)}"
    ratios = [float(t / o) for t, o in beside.select("theirs", "ours").rows() if o]
    alike = [abs(other - ratio) < _SAME_RATIO for other in ratios]
    if mw_days := facts.get("obligation"):
        mw = mw_days / ((row["last_day"] - row["first_day"]).days + 1)
        as_size = f"{_figure(mw * ratio)} MW where we have {_figure(mw)}"
        if alike and all(alike):
            return f"Possibly a wrong obligation: the statement implies {as_size}."
        if not alike:
            return f"Possibly a wrong rate or obligation: it implies {as_rate}, or {as_size}."
    elif alike and all(alike):
        basis = bases[0].removeprefix(RATE_ON)
        return f"Possibly other {basis}: each rate on it is billed {ratio:.4f} times ours."
    return f"Possibly a wrong rate: the statement implies {as_rate}."


def _figure(value: float) -> str:
    """Cents in the amounts leave the later digits to chance."""
    return number(Decimal(f"{value:.5g}" if abs(value) < 1000 else f"{value:.2f}"))
