"""Hourly integration of a day that is not over, so the ICC's demand for whole days cannot apply."""

from typing import TYPE_CHECKING

from twosettle import settlement
from twosettle.market_time import HOUR
from twosettle.stages.declaration import Stage, local_day
from twosettle.stages.settle import SETTLE

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation


def _integrate(run: "Computation") -> None:
    run.inputs.require_readable()
    run.results = run.new_rows(settlement.integrate(run.inputs, run.upstream))


INTEGRATE = Stage(
    name="integrate",
    about="Hourly prices, loads and factors of the hour that has just ended.",
    steps={"integrate": _integrate},
    builds_on=SETTLE.builds_on,
    settings=SETTLE.settings,
    works_on=lambda moment_utc, settings: local_day(moment_utc - HOUR, settings),
    period=HOUR,
    preview_of=SETTLE,
)
