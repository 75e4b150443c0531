"""Month end. It is run as the month's last day, on the bills of all the month's days."""

from typing import TYPE_CHECKING

from twosettle import settlement
from twosettle.stages.declaration import Stage, occ

if TYPE_CHECKING:
    from twosettle.stages.computation import Computation

TABLES_OF_A_BILL = ("line_items", "ftr_credits")  # what it takes from each day


def _distribute(run: "Computation") -> None:
    run.results = settlement.month_end(run.upstream, run.inputs.day)


MONTH_END = Stage(
    name="month_end",
    about="Shares out last month's excess congestion, and closes the month.",
    steps={"distribute excess congestion": _distribute, "OCC": occ},
    posts=True,
)
