"""The `explain` command."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

import typer

from twosettle.errors import InputError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, DayOption, WorkspaceOption


class Market(StrEnum):
    DA = "da"
    RT = "rt"
    RT_HOURLY = "rt_hourly"


def explain(
    day: DayOption,
    account: Annotated[str | None, typer.Option(help="Whose bill to explain.")] = None,
    line_item: Annotated[int | None, typer.Option(help="One line, such as 1215.")] = None,
    hour: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The local start of one hour.")
    ] = None,
    bus: Annotated[str | None, typer.Option(help="Only what falls on this bus.")] = None,
    pnode: Annotated[str | None, typer.Option(help="Whose price to explain.")] = None,
    constraint: Annotated[
        str | None, typer.Option(help="A binding constraint or its facility, to list switching.")
    ] = None,
    interval: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="The local start of the price's interval.")
    ] = None,
    market: Annotated[Market | None, typer.Option(help="One market's price.")] = None,
    version: Annotated[int | None, typer.Option(min=1, help="An earlier settlement.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Trace a line of a bill (--account) or a price (--pnode) to its numbers and input rows.

    With --constraint, list the single branch openings that would relieve it.
    """
    from twosettle.explain import explain_bill, explain_constraint, explain_price
    from twosettle.store import Workspace

    opened, start = Workspace(workspace), interval or hour
    found: Sequence[object]
    if constraint is not None:
        if not start or any(own is not None for own in (account, pnode, line_item, bus, version)):
            raise InputError("Give --constraint with --interval, and --market if you like.")
        found = explain_constraint(opened, day, constraint, start, market and market.value)
    elif account is not None and pnode is None and interval is None and market is None:
        found = explain_bill(opened, day, account, line_item, hour=hour, bus=bus, version=version)
    elif pnode is not None and start and account is None and line_item is None and bus is None:
        found = explain_price(opened, day, pnode, start, market and market.value, version=version)
    else:
        raise InputError(
            "Give --account, with any of --line-item, --hour and --bus, to explain a bill; "
            "or --pnode and --interval, with --market if you like, to explain a price."
        )
    print("\n\n".join(map(str, found)) or f"{account}'s bill for {day} is zero on every line.")
