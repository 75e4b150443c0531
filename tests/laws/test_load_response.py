"""Laws 1 to 4 for load reductions, each beside twins that miss their instructions."""

import random
from collections import Counter

import pytest

import twosettle
from tests.laws import seeds
from tests.laws.arithmetic import DAYS, HOURS, LABELS, paid, table
from tests.support.cases import write_case

SHARES = (1, 0, 0.5, 0.85, 1.15, 2)  # of its instruction, that each twin delivers for a while


class Site:
    def __init__(self, name, draw):
        self.name, self.price, self.shutdown_cost = name, draw.randint(30, 90), draw.randint(0, 900)
        self.day_ahead = [self.price + draw.randint(-25, 25) for _ in range(HOURS)]
        self.awards = self.spells(draw)
        self.foreseen = draw.random() < 0.25
        if self.foreseen:
            self.real_time, self.told = self.day_ahead, self.awards
        else:
            self.real_time = [lmp + draw.choice([0, -20, 20, -120, 300]) for lmp in self.day_ahead]
            self.told = list(map(max, self.awards, self.spells(draw)))
        # Prices that pay just its offer leave only its shutdowns to be made whole, once each.
        self.at_cost = draw.random() < 0.25
        if self.at_cost:
            self.day_ahead = self.real_time = [self.price] * HOURS
        self.astray = {hour for hour in range(HOURS) if draw.random() < 0.4}

    @staticmethod
    def spells(draw):
        mw = [0] * HOURS
        for first in (draw.randint(21, 24), *draw.sample(range(1, HOURS - 4), 2)):
            for hour in range(first, first + draw.randint(0, 4)):
                mw[hour] = draw.choice([5, 10])
        return mw

    def cost(self):
        begun = sum(mw and not last for last, mw in zip([0, *self.told], self.told, strict=False))
        return sum(self.told) * self.price + begun * self.shutdown_cost

    def rows(self):
        for hour, label in enumerate(LABELS[::12]):
            where = {"start": label, "pnode": self.name}
            for name, lmps in (("prices_da", self.day_ahead), ("prices_rt", self.real_time)):
                yield name, where | {"energy": 30, "congestion": lmps[hour] - 30, "loss": 0}
            for share in SHARES:
                twin = where | dict.fromkeys(("resource", "account"), f"{self.name}_{share}")
                offer = {"mw": 10, "price": self.price, "shutdown_cost": self.shutdown_cost}
                made_mw = self.told[hour] * (share if hour in self.astray else 1)
                made = {"market": "rt", "mw": made_mw, "instructed_mw": self.told[hour]}
                yield "demand_response", twin | offer
                yield "reductions", twin | {"market": "da", "mw": self.awards[hour]}
                yield "reductions", twin | made


@pytest.mark.parametrize("seed", seeds(0))
def test_reductions_obey_the_laws(tmp_path, seed):
    draw, tables = random.Random(seed), {}
    sites = [Site(f"S{n}", draw) for n in range(16)]
    for name, row in (pair for site in sites for pair in site.rows()):
        tables.setdefault(name, []).append(row)
    case = write_case(tmp_path, {}, **{name: table(rows) for name, rows in tables.items()})
    days = [twosettle.settle(case, day.date) for day in DAYS]
    earned, balancing, uplift = paid(days, (2240, 2241)), paid(days, (2241,)), Counter()
    for day in days:
        for account, amount in day["response_credits"]["account", "make_whole"].rows():
            uplift[account] += float(amount)

    assert any(uplift.values())
    for site in sites:
        follower = f"{site.name}_1"
        assert not site.foreseen or abs(balancing[follower]) < 0.01, follower
        assert earned[follower] >= site.cost() - 0.25, follower
        assert not site.at_cost or earned[follower] <= site.cost() + 0.25, follower
        for share in SHARES:
            assert uplift[f"{site.name}_{share}"] <= uplift[follower] + 0.05, (site.name, share)
