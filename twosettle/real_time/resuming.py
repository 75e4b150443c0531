"""The results of a day that is priced in several calls."""

import polars as pl

from twosettle.contracts import result_contracts
from twosettle.market_time import INTERVAL
from twosettle.real_time.fallback import REPEATED
from twosettle.tables import Results

# The only tables in which a later call gives a key again.
_RESTATED = ("rt_state", "shortages", "emergency_events", "offers_used", "shift_factors")


def last_interval(results: Results) -> Results:
    """All that `price` needs of earlier results, to resume from them."""
    state = results["rt_state"]
    if state.is_empty():
        return Results()
    last_utc = state["start_utc"][0]
    tables = {name: _real_time(results[name]).filter(start_utc=last_utc) for name in REPEATED}
    tables["shift_factors"] = _real_time(results["shift_factors"]).join(
        tables["binding_constraints"], on=["topology", "constraint_name"], how="semi"
    )
    tables["shortages"] = results["shortages"].filter(end_utc=last_utc + INTERVAL)
    return Results(tables | {"rt_state": state})


def _real_time(table: pl.DataFrame) -> pl.DataFrame:
    return table.filter(market="rt") if "market" in table.columns else table


def appended(*calls: Results) -> Results:
    """Successive calls' results, as one call would have given them. Each keeps its warnings."""
    tables = {}
    for name in dict.fromkeys(name for call in calls for name in call.tables):
        table = pl.concat(call.tables[name] for call in calls if name in call.tables)
        if name in _RESTATED:
            table = table.unique(result_contracts()[name].key, keep="last", maintain_order=True)
        tables[name] = table
    return Results(tables, tuple(warning for call in calls for warning in call.warnings))
