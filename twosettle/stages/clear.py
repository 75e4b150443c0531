"""The day-ahead market: commitment, the dispatch run and the pricing run."""

from dataclasses import replace
from datetime import timedelta
from typing import TYPE_CHECKING

from twosettle.stages.declaration import Stage, icc, local_day, occ

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation
    from twosettle.tables import DayInputs


def has_market(inputs: "DayInputs") -> bool:
    return any(name in inputs.tables for name in ("offers", "bids", "rt_load"))


def _is_cleared_here(inputs: "DayInputs") -> bool:
    # Beside bids and without awards, supplied prices are corrections to a day cleared here.
    if inputs.has("bids"):
        return not (inputs.has("prices_da") and inputs.has("awards_da"))
    return has_market(inputs) and "prices_da" not in inputs.tables and not inputs.has("dispatch")


def _clear(run: "Computation") -> None:
    from twosettle import day_ahead  # Pyomo and HiGHS

    about_factors = run.add_factors()
    results = day_ahead.clear(run.inputs, run.upstream)
    run.results = replace(results, warnings=tuple(dict.fromkeys(about_factors + results.warnings)))


CLEAR = Stage(
    name="clear",
    about="Day-ahead clearing for tomorrow, at bid close.",
    steps={"ICC": icc, "clear": _clear, "OCC": occ},
    settings=("MarketSettings", "DayAheadSettings"),
    market="da",
    corrected_by="prices_da",
    is_called_for=_is_cleared_here,
    due_utc=lambda day, settings: day.shifted(-1).clock_to_utc(settings.bid_close),
    works_on=lambda moment_utc, settings: local_day(moment_utc, settings) + timedelta(days=1),
    binding=True,
)
