"""The `verify` command."""

import re
from typing import Annotated

import typer

from twosettle.errors import InputError, TwosettleError
from twosettle_app.cli.options import DEFAULT_WORKSPACE, WorkspaceOption

_MOST_SHOWN, _MOST_OF_A_VERSION = 100, 10


def verify(
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also settle again from the stored inputs.")
    ] = False,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="A head kept from an earlier `verify`.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Prove that no stored file or ledger entry was altered."""
    import duckdb

    from twosettle.store import Workspace
    from twosettle.store import verify as proof
    from twosettle.store.database import LedgerDamagedError

    kept_head = head.strip().lower() if head is not None else None
    if kept_head is not None and not re.fullmatch("[0-9a-f]{64}", kept_head):
        raise InputError("--head takes the 64 hexadecimal digits that `verify` printed.")
    opened = Workspace(workspace)
    if not opened.exists():
        if (opened.path / "days").exists():
            raise _failed([f"{opened.ledger_file} is missing."])
        raise InputError(f"{workspace} holds no workspace. Name one with -w.")
    try:
        verdict = proof.verify(opened, kept_head)
    except (duckdb.Error, LedgerDamagedError) as error:
        raise _failed([f"ledger.duckdb is damaged or was altered: {error}"]) from error
    if verdict.problems:
        raise _failed(verdict.problems)
    print(f"{verdict.files} stored files match their hashes.")
    print(f"{verdict.links} links of the chain hold, and {verdict.entries} ledger entries add up.")
    if recompute:
        from twosettle.operations.recompute import recompute as settle_again

        found = settle_again(opened)
        if found.problems:
            raise _failed(found.problems)
        if found.agreeing or not found.earlier_editions:
            print(
                f"{found.agreeing} settlements, computed again from their stored inputs, "
                "agree to the cent."
            )
        _print_earlier_editions(found.earlier_editions)
    if kept_head:
        print("The kept head is in the chain: nothing up to it has changed.")
    print(f"Head: {verdict.head}")


def _print_earlier_editions(versions: dict[str, list[str]]) -> None:
    if versions:
        print("Made under earlier rules, so that a difference under today's is no alteration:")
    for name, differences in versions.items():
        print(f"  {name}: {'differs' if differences else 'the amounts agree to the cent'}")
        for difference in differences[:_MOST_OF_A_VERSION]:
            print(f"    {difference}")
        if len(differences) > _MOST_OF_A_VERSION:
            print(f"    ... and {len(differences) - _MOST_OF_A_VERSION:,} more.")


def _failed(problems: list[str]) -> TwosettleError:
    lines = ["The workspace does not verify:", *problems[:_MOST_SHOWN]]
    if len(problems) > _MOST_SHOWN:
        lines.append(f"... and {len(problems) - _MOST_SHOWN} more.")
    error = TwosettleError("\n  ".join(lines))
    error.exit_status = 3
    return error
