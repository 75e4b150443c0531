"""`twosettle simulate`."""

import math
from datetime import time
from typing import Annotated

import typer

from twosettle_app.cli.options import DEFAULT_WORKSPACE, CaseArgument, DayOption, WorkspaceOption


def _repeated(metavar: str, about: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=f"{about} May be repeated.")


def simulate(
    case: CaseArgument,
    day: DayOption,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the noise.")] = 0,
    noise: Annotated[
        float, typer.Option(min=0, max=1000, help="The meters' errors, in sigmas. 0 is exact.")
    ] = 1,
    meter_loads: Annotated[
        bool, typer.Option("--meter-loads", help="Also meter each bus's load.")
    ] = False,
    stuck: Annotated[list[str] | None, _repeated("KIND:ELEMENT", "A meter that freezes.")] = None,
    missing: Annotated[list[str] | None, _repeated("KIND:ELEMENT", "A meter that is lost.")] = None,
    bias: Annotated[
        list[str] | None, _repeated("KIND:ELEMENT=ERROR", "A meter that is off by so much.")
    ] = None,
    not_following: Annotated[
        list[str] | None, _repeated("UNIT", "A unit that stays where it was.")
    ] = None,
    during: Annotated[
        str | None, typer.Option(metavar="HH:MM-HH:MM", help="When the faults hold; else all day.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Add simulated telemetry of a priced day to its case."""
    from twosettle.estimation.simulator import Faults
    from twosettle.operations.simulation import add_simulated_telemetry
    from twosettle.store import Workspace

    biased = dict(map(_parse_bias, bias or ()))
    simulation, paths = add_simulated_telemetry(
        case,
        Workspace(workspace),
        day,
        Faults(stuck or (), missing or (), biased, not_following or ()),
        _parse_span(during) if during else None,
        seed=seed,
        noise=noise,
        meter_loads=meter_loads,
    )
    if unsolved := len(simulation.unsolved):
        typer.echo(f"{unsolved} intervals have no AC power flow, and so no telemetry.", err=True)
    typer.echo(
        f"Simulated {simulation.telemetry.height:,} readings. Run the day again to use them."
    )
    typer.echo("\n".join(map(str, paths)))


def _parse_bias(text: str) -> tuple[str, float]:
    meter, _, number = text.rpartition("=")
    try:
        if math.isfinite(error := float(number)):
            return meter, error
    except ValueError:
        pass
    raise typer.BadParameter(f"Write {text!r} like unit_mw:G1=25.", param_hint="--bias")


def _parse_span(text: str) -> tuple[time, time]:
    try:
        start, end = map(time.fromisoformat, text.replace("-24:00", "-00:00").split("-"))
        if start < end or end == time():
            return start, end
    except (ValueError, TypeError):
        pass
    raise typer.BadParameter(f"Write {text!r} like 14:00-15:30.", param_hint="--during")
