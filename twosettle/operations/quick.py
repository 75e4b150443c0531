"""The answers that take no computing, and so need neither a server nor Great Expectations."""

from twosettle.errors import InputError
from twosettle.operations import months
from twosettle.operations.day_state import DayState
from twosettle.operations.decision import decide
from twosettle.operations.job import Job
from twosettle.operations.planning import Stages, check_day, due_stages, stages_in
from twosettle.operations.pruning import is_pruned
from twosettle.operations.running import conclude, holding_day, reported
from twosettle.operations.statements import refresh_statements
from twosettle.stages import MARKET_DAY
from twosettle.stages.computation import inputs_of
from twosettle.tables import DayInputs


def answer_at_once(job: Job, asked: Stages | None = None) -> bool:
    """Refuse input that cannot be read, or find that nothing has changed. False if there is work.

    `asked` are a command's own stages. Without them, it is all that the case calls for.
    """
    with reported(job, (asked or MARKET_DAY)[0]):
        inputs, state = job.read(asked or MARKET_DAY), DayState.read(job.workspace, job.day)
        if is_pruned(job, inputs, state, asked or MARKET_DAY):
            return True
        wanted = asked or stages_in(inputs, state)
        if inputs_of(wanted, inputs).unreadable:
            _refuse(job, asked, wanted, inputs, state)
            return False
    if wanted[0].name not in state.runs:
        return False
    with holding_day(job, wanted[0]) as state:
        attempts = []
        for stage in wanted:
            attempts.append(attempt := decide(job, stage, inputs_of([stage], inputs), state))
            if attempt.status == "published" or (asked and attempt.status == "binding"):
                break
        if attempt.status == "published":
            return False
        for attempt in attempts:
            conclude(job, attempt, state)
    if asked and attempt.status == "binding":
        raise InputError(f"{job.day} is cleared already. Nothing was published.")
    if wanted[-1].posts:  # a run may have been stopped between the bill and these
        for month in months.ended_months(job.workspace, job.day, job.day):
            months.follow_bills(job.workspace, month)
        refresh_statements(job.workspace, job.day, mend=True)
    return True


def _refuse(
    job: Job, asked: Stages | None, wanted: Stages, inputs: DayInputs, state: DayState
) -> None:
    if not asked:  # the refusal is recorded against the first stage that has work to do
        due = due_stages(job, wanted, inputs, state) or wanted[-1:]
        check_day(job, due if inputs_of(due, inputs).unreadable else wanted, inputs, state)
    # A command's first stage goes ahead, whatever is wrong with the input of its second.
    elif (first := job.read(asked[:1])).unreadable:
        check_day(job, asked[:1], first, state)
