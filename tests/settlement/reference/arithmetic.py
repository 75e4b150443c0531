"""Rounding and sharing."""

from fractions import Fraction
from math import floor


def rounded(value, decimals):
    """Half away from zero."""
    scale = 10**decimals
    return Fraction(floor(abs(value) * scale + Fraction(1, 2)), scale) * (-1 if value < 0 else 1)


def mean(values):
    return Fraction(sum(values)) / len(values)


def shared(pool, weights):
    """Largest remainder on the magnitude, ties to the first name."""
    due = {
        name: abs(pool) * 100 * weight / sum(weights.values()) for name, weight in weights.items()
    }
    cents = {name: floor(amount) for name, amount in due.items()}
    spare = int(abs(pool) * 100) - sum(cents.values())
    for name in sorted(due, key=lambda name: (cents[name] - due[name], name))[:spare]:
        cents[name] += 1
    return {name: Fraction(count, 100) * (-1 if pool < 0 else 1) for name, count in cents.items()}
