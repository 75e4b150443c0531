"""The differences that the latest `reconcile` found, each linked to our hours."""

from twosettle_app.web.blocks import Notice, Page
from twosettle_app.web.visit import Visit


def reconciliation(visit: Visit) -> Page:
    hint = "`twosettle reconcile STATEMENT` compares an operator's statement with our bill."
    return Page("Reconciliation", [Notice("plain", "Nothing has been reconciled yet.", [hint])])
