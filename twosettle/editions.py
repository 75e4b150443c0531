"""The editions of the rules. Each run records its own, and only `--upgrade` redoes a day for it.

Raise `EDITION` in a release that can change a result. If that release has a stage read a table
that it used to pass over, list the table here too.
"""

EDITION = 2  # twosettle 0.1.0 recorded none: its runs are of edition 1

# Tables that a case could hold under an edition, and that a stage of that edition did not read.
# That the stage now reads one is a change of the rules, and no correction of the day.
_NETWORK = "branches contingencies interfaces outages reserve_curves reserve_offers"
_REAL_TIME = "approvals dispatch_constraints equipment_status events telemetry"
_OUTPUT = "dispatch rt_load rt_units"
_LOADS = "load_areas loss_derates metered_load meters"
_BILL = """awards_da awards_reserve ftrs pnodes prices_da prices_reserve prices_rt reductions
    superseded_prices unit_owners"""
_PASSED_OVER = {
    1: {
        "clear": f"{_REAL_TIME} {_OUTPUT} {_BILL} load_forecast rebids",
        "commit": f"{_REAL_TIME} {_OUTPUT} {_BILL} {_LOADS} bids bus_loads",
        "price": f"{_BILL} {_LOADS} bids load_forecast",
        "settle": f"{_NETWORK} {_REAL_TIME} bids load_forecast rebids",
    }
}


def passed_over(edition: int, stage: str) -> list[str]:
    return _PASSED_OVER.get(edition, {}).get(stage, "").split()
