"""The whole bill of a random market."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.settlement.reference.arithmetic import rounded, shared
from tests.settlement.reference.day import ZONE_OF, Day
from tests.settlement.reference.uplift import Unit, reserve_credits, response_credits

LINES = {"energy": 1200, "congestion": 1210, "loss": 1220}
RESERVE_LINES = {"synchronized": 2360, "secondary": 2361}


def reference_bill(market):
    """(hour, account, line) to the amount, without zeros."""
    day = Day(market)
    reserves = reserve_credits(day)
    units = {row.unit: Unit(day, row, reserves) for row in market["units"]}
    uplift = {name: unit.uplift() for name, unit in units.items()}
    responses = response_credits(day)
    bill, daily_pools, daily_weights = {}, Counter(), defaultdict(Counter)
    for start in day.hours:
        hour = Hour(day, start, units)
        hour.positions()
        for name, (ahead, balancing) in uplift.items():
            pool = "load and exports" if name == "U2" else "deviations"
            hour.credit(name, 2370, "demand", ahead.get(start, 0))
            hour.credit(name, 2375, pool, balancing.get(start, 0))
            if award := reserves[start, name].award:
                line = RESERVE_LINES[award.product]
                hour.credit(name, line, f"load {award.zone}", reserves[start, name].total)
        for line in (2240, 2241):
            hour.exact["MILL", line]["load RTO"] -= responses[start, line]
        bill |= {(start, *key): amount for key, amount in hour.close(daily_pools).items()}
        for basis, weights in hour.weights.items():
            daily_weights[basis].update(weights)
    first_hour = pool_shares(daily_pools, daily_weights)
    bill |= {(day.hours[0], *key): amount for key, amount in first_hour.items()}
    return {key: amount for key, amount in bill.items() if amount}


def pool_shares(pools, weights):
    bill = Counter()
    for (line, pool), amount in pools.items():
        parts = shared(amount, +weights[pool] or +weights["load RTO"])
        bill.update({(name, line): part for name, part in parts.items()})
    return bill


class Hour:
    def __init__(self, day, start, units):
        self.day, self.start, self.units = day, start, units
        self.exact = defaultdict(Counter)  # (account, line) to the amount that each pool funds
        self.weights = defaultdict(Counter)
        self.deviations = Counter()

    def rows(self, table):
        return [row for row in self.day.market[table] if row.start == self.start]

    def owners(self, account, unit):
        shares = {r.account: r.share for r in self.day.market["unit_owners"] if r.unit == unit}
        return (shares or {account: 1}).items()

    def credit(self, unit, line, pool, earned):
        for account, share in self.owners(self.units[unit].unit.account, unit):
            self.exact[account, line][pool] -= earned * share

    def withdraw(self, account, pnode, sign, da_mw, rt_mw, deviation=None):
        charges = self.day.charges(self.start, pnode, da_mw, rt_mw)
        for (market, part), amount in charges.items():
            self.exact[account, LINES[part] + 5 * (market == "rt")][""] += sign * amount
        if deviation is not None:
            self.deviations[account, ZONE_OF[pnode], sign] += deviation

    def physical(self, holder, unit, pnode, sign, da_mw, rt_mw, mwh):
        for account, share in self.owners(holder, unit):
            deviation = None if unit else (mwh - da_mw) * share
            self.withdraw(
                account, pnode, sign, da_mw * share, [mw * share for mw in rt_mw], deviation
            )

    def spread(self, account, source, sink, da_mw, rt_mw):
        self.withdraw(account, sink, 1, da_mw, [rt_mw] * 12)
        self.withdraw(account, source, -1, da_mw, [rt_mw] * 12)

    def positions(self):
        for row in self.rows("awards_da"):
            sign = -1 if row.kind in ("generation", "inc") else 1
            if row.kind == "utc":
                self.spread(row.account, row.source, row.pnode, row.mw, 0)
            else:
                self.physical(row.account, row.unit, row.pnode, sign, row.mw, [0] * 12, 0)
            self.weights["demand"][row.account] += row.mw * (sign == 1)
        for (start, account, kind, pnode, unit), meter in self.day.meters.items():
            if start == self.start:
                self.physical(
                    account, unit, pnode, 1 if kind == "load" else -1, 0, meter.mw, meter.mwh
                )
                for pool in ("load RTO", f"load {ZONE_OF[pnode]}", "load and exports"):
                    self.weights[pool][account] += meter.mwh * (kind == "load")
        deals = defaultdict(dict)
        for row in self.rows("transactions"):
            deals[row.transaction][row.market] = row
        for rows in deals.values():
            deal = rows.get("rt") or rows["da"]
            self.transaction(deal, rows["da"].mw if "da" in rows else 0, deal.mw)
        for name, unit in self.units.items():
            strays = unit.strays(self.start)
            for account, share in self.owners(unit.unit.account, name):
                self.deviations[account, ZONE_OF[unit.unit.bus], -1] += sum(strays) * share
                # One interval of a unit does not net against another.
                unnetted = sum(map(abs, strays)) - abs(sum(strays))
                self.weights["deviations"][account] += unnetted * share
        for (account, _, _), mwh in self.deviations.items():
            self.weights["deviations"][account] += abs(mwh)

    def transaction(self, deal, da_mw, rt_mw):
        flow = (da_mw, [rt_mw] * 12, rt_mw)
        self.spread(deal.account, deal.source, deal.sink, da_mw, rt_mw)
        if deal.kind in ("import", "bilateral"):
            self.physical(deal.account, None, deal.sink, -1, *flow)
        if deal.kind in ("export", "bilateral"):
            self.physical(deal.seller or deal.account, None, deal.source, 1, *flow)
        if deal.kind == "export":
            self.weights["demand"][deal.account] += da_mw
            self.weights["load and exports"][deal.account] += rt_mw

    def close(self, daily_pools):
        bill, pools = Counter(), Counter()
        order = {"load and exports": "reliability", "load RTO": "RTO", "load WEST": "WEST"}
        for (account, line), parts in self.exact.items():
            so_far = Fraction(0)
            for pool in sorted(parts, key=lambda pool: order.get(pool, pool)):
                so_far += parts[pool]
                part = rounded(so_far, 2) - bill[account, line]
                bill[account, line] += part
                if line in (2370, 2375):
                    daily_pools[line - 1000, pool] -= part
                elif line > 2000:
                    pools[line - 1000, pool] -= part
                elif line != 1210:
                    pools[2215 if line == 1215 else 2220, "load and exports"] -= part
        bill.update(pool_shares(pools, self.weights))
        congestion = sum(amount for (_, line), amount in bill.items() if line == 1210)
        credits = self.ftr_credits(congestion)
        bill.update({(name, 2211): -credit for name, credit in credits.items()})
        bill["OPERATOR", 9210] = sum(credits.values()) - congestion
        return bill

    def ftr_credits(self, congestion):
        day, local = self.day.market.day, self.day.market.day.to_local(self.start)
        period = "on_peak" if local.weekday() < 5 and 8 <= local.hour + 1 <= 23 else "off_peak"
        exact = Counter()
        for ftr in self.day.market["ftrs"]:
            if ftr.first_day <= day.date <= ftr.last_day and ftr.period in ("24h", period):
                sink, source = (
                    self.day.da_price(self.start, end, "congestion")
                    for end in (ftr.sink, ftr.source)
                )
                target = ftr.mw * (sink - source)
                exact[ftr.account] += max(target, 0) if ftr.type == "option" else target
        targets = Counter({name: rounded(target, 2) for name, target in exact.items()})
        pool = congestion + sum((-targets).values())
        if pool < sum((+targets).values()):
            return {**targets, **shared(max(pool, 0), +targets)}
        return targets
