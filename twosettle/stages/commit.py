"""The reliability commitment: after rebidding, enough units for the load forecast."""

from typing import TYPE_CHECKING

from twosettle.stages.clear import CLEAR
from twosettle.stages.declaration import Stage, icc, occ

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation


def _commit(run: "Computation") -> None:
    from twosettle import day_ahead  # Pyomo and HiGHS

    run.results = day_ahead.commit(run.inputs, run.upstream)


COMMIT = Stage(
    name="commit",
    about="The reliability commitment for tomorrow, after rebidding.",
    steps={"ICC": icc, "reliability commitment": _commit, "OCC": occ},
    builds_on=(CLEAR,),
    settings=CLEAR.settings,
    market="da",
    works_out_factors=False,
    mainstays=("load_forecast",),
    is_called_for=CLEAR.is_called_for,
    due_utc=lambda day, settings: day.shifted(-1).clock_to_utc(settings.rebid_close),
    works_on=CLEAR.works_on,
)
