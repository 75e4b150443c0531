"""Keeps storage from charging and discharging at once.

That pays only where energy is worth less than nothing. So the direction becomes a whole choice only
in the hours that need it: most days search no more than they would without storage, and no price
depends on the direction of an idle hour.
"""

from dataclasses import replace

import numpy as np

from twosettle.arrays import Ints
from twosettle.day_ahead.model import DayAheadModel
from twosettle.day_ahead.search import CommitmentSearch, Proof


def search_one_way(model: DayAheadModel, integers: Ints, mip_gap: float) -> Proof:
    """As `CommitmentSearch.run`. Each search is of a relaxation, so each bound holds."""
    program, directions = model.program, np.zeros(0, dtype=np.int64)
    lower, upper = program.lower[integers], program.upper[integers]
    has_choices = bool((lower < upper).any())

    def search(choices: Ints) -> Proof:
        program.set_bounds(directions, 0, 1)
        return CommitmentSearch(model, np.append(choices, directions), mip_gap).run()

    proof = search(integers)
    while len(found := np.setdiff1d(model.storage.going_both_ways(program), directions)):
        directions = np.union1d(directions, found)
        # The commitment that is now fixed usually stays within the gap.
        fixed = search(integers[:0])
        bound = min(proof.bound, fixed.cost)
        proof = replace(proof, cost=fixed.cost, bound=bound) if has_choices else fixed
        is_one_way = not len(model.storage.going_both_ways(program))
        if has_choices and is_one_way and proof.gap > mip_gap and not proof.hit_time_limit:
            program.set_bounds(integers, lower, upper)
            again = search(integers)
            proof = replace(again, bound=min(max(again.bound, proof.bound), again.cost))
    return proof
