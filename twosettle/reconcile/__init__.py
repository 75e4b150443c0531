"""Compares our bill with the operator's statement, and looks for the cause of each difference."""

from twosettle.reconcile.comparison import Reconciliation, reconcile
from twosettle.reconcile.kept import keep, latest
from twosettle.reconcile.output import print_reconciliation, write_workbook

__all__ = [
    "Reconciliation",
    "keep",
    "latest",
    "print_reconciliation",
    "reconcile",
    "write_workbook",
]
