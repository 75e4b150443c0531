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

    def search(choices: Ints) -> Proof:
        program.set_bounds(directions, 0, 1)
        return CommitmentSearch(model, np.append(choices, directions), mip_gap).run()

    proof = search(integers)
    while len(found := np.setdiff1d(model.storage.going_both_ways(program), directions)):
        directions, bound = np.union1d(directions, found), proof.bound
        # The commitment that is now fixed usually stays within the gap.
        proof = replace(search(integers[:0]), bound=bound)
        if proof.gap > mip_gap and not len(model.storage.going_both_ways(program)):
            program.set_bounds(integers, lower, upper)
            proof = search(integers)
            proof = replace(proof, bound=min(max(proof.bound, bound), proof.cost))
    return proof
