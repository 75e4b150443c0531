"""The stages, one a file. Nothing else knows what a stage reads, follows or does."""

from typing import TYPE_CHECKING

from twosettle.stages.clear import CLEAR
from twosettle.stages.commit import COMMIT
from twosettle.stages.declaration import Stage
from twosettle.stages.integrate import INTEGRATE
from twosettle.stages.month_end import MONTH_END
from twosettle.stages.price import PRICE
from twosettle.stages.settle import SETTLE

if TYPE_CHECKING:
    from twosettle.tables import DayInputs

STAGES = {stage.name: stage for stage in (CLEAR, COMMIT, PRICE, INTEGRATE, SETTLE, MONTH_END)}
MARKET_DAY = (*SETTLE.builds_on, SETTLE)
REPEATING_TABLES = frozenset(table for stage in STAGES.values() for table in stage.repeats)


def stages_for(inputs: "DayInputs") -> tuple[Stage, ...]:
    """The stages that a case calls for: those whose results it does not bring itself."""
    return tuple(stage for stage in MARKET_DAY if stage.is_called_for(inputs))


def stages_to_check(inputs: "DayInputs") -> tuple[Stage, ...]:
    """The same, less the late stages of a case that was plainly written for clearing or pricing."""
    wanted, tables = stages_for(inputs), inputs.tables
    if "meters" in tables or "prices_rt" in tables or inputs.settings.meters != "submitted":
        return wanted
    if CLEAR in wanted and "rt_load" not in tables and "dispatch" not in tables:
        return (CLEAR, COMMIT)
    return (PRICE,) if wanted[0] is PRICE and "prices_da" not in tables else wanted
