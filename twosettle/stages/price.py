"""Real-time pricing: every five minutes a state estimate, a dispatch run and a pricing run."""

from typing import TYPE_CHECKING

from twosettle.market_time import INTERVAL
from twosettle.stages.clear import CLEAR, has_market
from twosettle.stages.commit import COMMIT
from twosettle.stages.declaration import Stage, icc, local_day, occ

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation
    from twosettle.tables import DayInputs


def _is_priced_here(inputs: "DayInputs") -> bool:
    if inputs.has("rt_load"):
        return CLEAR.is_called_for(inputs) or not inputs.has("prices_rt")
    return has_market(inputs) and "prices_rt" not in inputs.tables


def _estimate(run: "Computation") -> None:
    if run.inputs.has("telemetry"):
        from twosettle import estimation  # SciPy

        run.results = estimation.estimate(run.inputs, run.through_utc, run.from_utc, run.resume)


def _dispatch_and_price(run: "Computation") -> None:
    from twosettle import real_time  # Pyomo and HiGHS

    if not run.upstream.has("aggregate_da_factors"):
        run.add_factors()
    run.results |= real_time.price(
        run.inputs,
        run.upstream | run.results,
        resume=run.resume,
        through_utc=run.through_utc,
        failed_intervals=run.failed_intervals,
        on_progress=run.on_progress,
    )


PRICE = Stage(
    name="price",
    about="Real-time dispatch and pricing of the interval that has just ended.",
    steps={
        "ICC": icc,
        "state estimate": _estimate,
        "dispatch and price": _dispatch_and_price,
        "OCC": occ,
    },
    builds_on=(CLEAR, COMMIT),
    settings=(*CLEAR.settings, "RealTimeSettings", "CheckSettings"),
    market="rt",
    mainstays=("rt_load", "telemetry", "dispatch"),
    corrected_by="prices_rt",
    is_called_for=_is_priced_here,
    due_utc=lambda day, settings: day.start_utc + INTERVAL,
    works_on=lambda moment_utc, settings: local_day(moment_utc - INTERVAL, settings),
    period=INTERVAL,
    resumes=True,
    repeats=("rt_state", "shortages", "emergency_events", "offers_used", "shift_factors"),
    sign="rt_intervals",
)
