"""Each page by its address. A page only reads the workspace, and returns blocks."""

from twosettle_app.web.pages import (
    account,
    changes,
    checks,
    day,
    home,
    inputs,
    prices,
    reconciliation,
    units,
)

PAGES = {
    "": home.home,
    "day": day.day,
    "accounts": account.accounts,
    "account": account.account,
    "line": account.line,
    "hour": account.hour,
    "prices": prices.prices,
    "price": prices.price,
    "units": units.units,
    "unit": units.unit,
    "inputs": inputs.inputs,
    "input": inputs.input_table,
    "changes": changes.changes,
    "causes": changes.causes,
    "checks": checks.checks,
    "verify": checks.verification,
    "reconciliation": reconciliation.reconciliation,
}
