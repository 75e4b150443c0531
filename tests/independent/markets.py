"""The only place where these tests call the engine."""

from twosettle import day_ahead, real_time, settlement
from twosettle.tables import Results


def day_ahead_market(inputs, prior=None):
    prior = prior or Results()
    cleared = day_ahead.clear(inputs, prior | settlement.day_ahead_factors(inputs, prior))
    return cleared | day_ahead.commit(inputs, prior | cleared)


def both_markets(inputs, prior=None):
    prior = prior or Results()
    committed = day_ahead_market(inputs, prior)
    return committed | real_time.price(inputs, prior | committed)
