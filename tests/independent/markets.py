"""The only place where these tests call the engine."""

from twosettle import day_ahead, real_time, settlement
from twosettle.tables import Results


def day_ahead_market(inputs, prior=None):
    prior = prior or Results()
    cleared = day_ahead.clear(inputs, prior | settlement.day_ahead_factors(inputs, prior))
    return cleared | day_ahead.commit(inputs, prior | cleared)


def real_time_market(inputs, committed, prior=None, through_utc=None):
    upstream = (prior or Results()) | committed
    return committed | real_time.price(inputs, upstream, through_utc=through_utc)


def both_markets(inputs, prior=None):
    return real_time_market(inputs, day_ahead_market(inputs, prior), prior)
