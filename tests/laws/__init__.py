"""The economic laws of docs/laws.md, tried on random markets. Nothing here knows a bill's formula.

TWOSETTLE_SEEDS=100-399 tries other seeds than the few that always run.
"""

import os


def seeds(*always):
    first, _, last = os.environ.get("TWOSETTLE_SEEDS", "").partition("-")
    return range(int(first), int(last or first) + 1) if first else always
