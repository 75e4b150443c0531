"""Links the input rows that an explanation cites to their tables."""

import re
from collections.abc import Iterator

from twosettle.explain import Explanation
from twosettle_app.web.blocks import Link, Working
from twosettle_app.web.visit import StoredDay

_CITED = re.compile(r"(?<=from ).+?, rows? \d+(?:-\d+)?(?:, \d+(?:-\d+)?)*")


def working(stored: StoredDay, explanation: Explanation, time: str, title: str = "") -> Working:
    terms = [term for step in explanation.steps for term in step.terms]
    notes = [*explanation.notes, *(note for term in terms for note in term.notes)]
    pieces = {note: list(_pieces(stored, note, time)) for note in notes if _CITED.search(note)}
    return Working(explanation, pieces, {note for note in notes if note.startswith("bus ")}, title)


def _pieces(stored: StoredDay, note: str, time: str) -> Iterator[Link]:
    done = 0
    for cited in _CITED.finditer(note):
        file, _, rows = cited[0].rpartition(", row")
        rows = rows.lstrip("s").replace(" ", "")
        yield note[done : cited.start()], ""
        yield cited[0], stored.url("input", file=file, rows=rows, time=time)
        done = cited.end()
    yield note[done:], ""
