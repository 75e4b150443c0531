"""Laws 1 to 4 for many units at once, at prices that nothing they do can move."""

import pytest

import twosettle
from tests.laws import seeds
from tests.laws.arithmetic import DAYS, EARNINGS, HOURS, INTERVALS, UPLIFT, paid
from tests.laws.fleets import Conduct, Fleet

# Each hour's MWh is rounded to three decimals, at prices up to $325.
ROUNDING = 2


def as_scheduled(fleet):
    """Real time repeats the day-ahead market, prices and all."""
    unit = fleet.new_unit(ramp_mw_per_min=None)
    day_ahead, real_time = fleet.prices[unit.bus]
    real_time[:] = [day_ahead[i // 12] for i in range(INTERVALS)]
    awards = fleet.awards(unit, fleet.spans(3, unit.min_run_h, HOURS))
    path = [awards[i // 12] for i in range(INTERVALS)]
    return Conduct(unit, awards, path, path)


def at_its_offer(fleet):
    """Both markets pay just what its energy costs, so that only its starts are unpaid."""
    unit = fleet.new_unit(
        no_load_cost=0, startup_cost=5000, offer=((240, 40),), ramp_mw_per_min=None
    )
    fleet.prices[unit.bus] = [40] * HOURS, [40] * INTERVALS
    hours = fleet.spans(2, unit.min_run_h, HOURS)
    online = fleet.spans(2, 12 * unit.min_run_h, INTERVALS)
    path = fleet.dispatch(unit, online | {i for i in range(INTERVALS) if i // 12 in hours})
    return Conduct(unit, fleet.awards(unit, hours), path, path)


def for_its_minimum_run(fleet):
    """One run in real time alone, within the first day."""
    unit = fleet.new_unit(ramp_mw_per_min=None)
    first = fleet.draw.randrange(12, 200, fleet.told)
    path = fleet.dispatch(unit, range(first, first + 12 * unit.min_run_h))
    return Conduct(unit, [None] * HOURS, path, path)


class Trial:
    def __init__(self, seed, folder, size=6):
        fleet = Fleet(seed)
        self.followers = [fleet.follower() for _ in range(size)]
        self.held = [fleet.held(one) for one in self.followers]
        models = self.followers[::2] + self.held[1::2]
        self.deviants = {one.unit.name: fleet.deviants(one) for one in models}
        # Nothing shows what a hold would have earned a unit whose fault kept it from following.
        pairs = zip(self.followers, self.held, strict=True)
        self.luck = {held.unit.name: fleet.luck(free, held) for free, held in pairs}
        self.foreseen, self.at_cost, self.single = (
            [make(fleet) for _ in range(size // 2)]
            for make in (as_scheduled, at_its_offer, for_its_minimum_run)
        )
        self.obedient = [*self.followers, *self.held, *self.foreseen, *self.at_cost, *self.single]
        twins = [twin for group in self.deviants.values() for twin in group]
        self.folder, self.days = folder, fleet.settle(folder, self.obedient + twins)
        self.uplift, self.earned = paid(self.days, UPLIFT), paid(self.days, EARNINGS)

    def profit(self, conduct):
        return self.earned[conduct.unit.name] - conduct.unit.cost(conduct.metered)

    def gains(self, uplift):
        """What each twin that went wrong is paid beyond its follower."""
        gains = {
            twin.unit.name: round(uplift[twin.unit.name] - uplift[name] - self.luck.get(name, 0), 2)
            for name, twins in self.deviants.items()
            for twin in twins
        }
        return {name: gain for name, gain in gains.items() if gain > ROUNDING}


@pytest.fixture(scope="module", params=seeds(10, 412, 437, 505))
def trial(request, tmp_path_factory):
    return Trial(request.param, tmp_path_factory.mktemp("fleet"))


def test_no_balancing_money_moves_when_real_time_is_as_foreseen(trial):
    for line in (1205, 1215, 2375):
        moved = paid(trial.days, [line])
        names = [one.unit.name for one in trial.foreseen]
        assert {name: moved[name] for name in names if abs(moved[name]) > 0.01} == {}


def test_a_follower_covers_its_offer_cost(trial):
    profits = {one.unit.name: trial.profit(one) for one in trial.obedient}
    assert {name: profit for name, profit in profits.items() if profit < -ROUNDING} == {}
    assert any(trial.uplift[name] > 100 for name in profits)


def test_a_unit_that_is_held_is_no_worse_off(trial):
    losses = {
        held.unit.name: round(trial.profit(free) - trial.profit(held), 2)
        for free, held in zip(trial.followers, trial.held, strict=True)
    }
    assert {name: loss for name, loss in losses.items() if loss > ROUNDING} == {}


def test_deviating_never_raises_uplift(trial):
    assert trial.gains(trial.uplift) == {}


def test_each_start_is_paid_once_across_markets_runs_and_days(trial):
    profits = {one.unit.name: trial.profit(one) for one in trial.at_cost}
    assert profits == pytest.approx(dict.fromkeys(profits, 0), abs=ROUNDING)


def test_make_whole_leaves_no_profit(trial):
    made_whole = [one for one in trial.single if trial.uplift[one.unit.name] > ROUNDING]
    profits = {one.unit.name: trial.profit(one) for one in made_whole}
    assert profits == pytest.approx(dict.fromkeys(profits, 0), abs=ROUNDING)


def test_deviating_never_raises_uplift_where_yesterday_was_not_settled(trial):
    uplift = paid([trial.days[0], twosettle.settle(trial.folder, DAYS[1].date)], UPLIFT)
    # A fault that ended longer before midnight than the unit takes to ramp is taken to be over.
    forgotten = {
        twin.unit.name
        for twins in trial.deviants.values()
        for twin in twins
        if twin.declared and twin.unit.ramp_mw_per_min
        if max(twin.declared) + 1 + twin.unit.max_mw / twin.unit.ramp_mw_per_min / 5 < INTERVALS / 2
    }
    assert trial.gains(uplift).keys() <= forgotten
