"""The fixed seed behind everything that RTS-GMLC lacks."""

from random import Random

SEED = 2020


def draw(low: float, high: float, *subject: object) -> float:
    """A uniform draw that depends on its subject alone.

    So a day's data is the same whichever days are imported with it, on every Python version.
    """
    return low + (high - low) * Random(repr((SEED, *map(str, subject)))).random()
