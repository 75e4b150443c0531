"""Confirms each DC line's limits, losses and outages, and that it keeps to the prices."""

from tests.independent.rows import out_of_service, periods, rows

TOLERANCE_MW = 0.002
TOLERANCE_PRICE = 0.01


def dc_line_faults(inputs, results, market, *, prices=False):
    """Each fault as (kind, line, start). `prices` holds where the pricing run is the dispatch's."""
    out = out_of_service(inputs, market, "dc_line")
    flows = {
        (r["line"], r["start_utc"]): r for r in rows(results["dc_line_schedules"], market=market)
    }
    lmp = {(r["pnode"], r["start_utc"]): r["lmp"] for r in rows(results["lmps"], market=market)}
    faults = []
    for line in rows(inputs["dc_lines"]):
        for start in periods(inputs, market):
            flow = flows[line["line"], start]
            ends = lmp[line["from_bus"], start], lmp[line["to_bus"], start]
            found = _faults(line, flow, line["line"] in out[start], ends if prices else None)
            faults += [(kind, line["line"], start) for kind in found]
    return faults


def _faults(line, flow, is_out, prices):
    kept, is_forward = 1 - line["loss_factor"], flow["from_mw"] >= 0
    back_mw = line["max_mw"] if line["min_mw"] is None else -line["min_mw"]
    ways = [(flow["from_mw"], flow["to_mw"], line["max_mw"], 1)]
    ways.append((-flow["to_mw"], -flow["from_mw"], back_mw, -1))
    sent_mw, received_mw, most_mw, _ = ways[not is_forward]
    if abs(received_mw - kept * sent_mw) > TOLERANCE_MW:
        yield "dc_loss"
    if sent_mw > most_mw * (not is_out) + TOLERANCE_MW:
        yield "dc_limit"
    if not is_out and back_mw < 0 and flow["from_mw"] < -back_mw - TOLERANCE_MW:
        yield "dc_minimum"
    for sent_mw, _, most_mw, way in ways if prices and not is_out else ():
        bought, sold = prices[::way]
        margin = kept * sold - bought
        could_rise = -TOLERANCE_MW < sent_mw < most_mw - TOLERANCE_MW
        could_fall = sent_mw > max(-back_mw, 0) + TOLERANCE_MW
        if (could_rise and margin > TOLERANCE_PRICE) or (could_fall and margin < -TOLERANCE_PRICE):
            yield "dc_price"
