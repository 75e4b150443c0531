"""Finds the reading with the largest normalised residual."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from twosettle.estimation.least_squares import Fit
from twosettle.estimation.system import Flags, Floats

_PROBES = 24
_MARGIN = 0.55  # so many probes understate a residual by more than this once in a million times
_SHORT_LIST = 24
_CRITICAL = 1e-6  # a reading whose residual has less variance is checked by no other
_ALIKE = 0.999


@dataclass(frozen=True)
class Suspect:
    row: int
    normalised_residual: float
    correction: float  # in sigmas: the reading less what the others say


@lru_cache(maxsize=4)
def _noise(rows: int) -> Floats:
    return np.random.default_rng(0).standard_normal((rows, _PROBES))


def find_suspects(fit: Fit, removable: Flags, threshold: float) -> list[Suspect]:
    """The worst reading over the threshold, with any whose residual is just as large.

    The residuals' exact variances cost a solve for each reading. A few solves for random errors
    give them roughly, and only the readings that then look worst get the exact value.
    """
    jacobian, size = fit.jacobian, np.abs(fit.residuals) * removable
    noise = _noise(1 << len(size).bit_length())[: len(size)]
    left = noise - jacobian @ fit.gain.solve(jacobian.T @ noise)
    rough = size / np.sqrt(np.maximum(np.einsum("ij,ij->i", left, left) / _PROBES, _CRITICAL))
    rows = np.argsort(-rough)[:_SHORT_LIST]
    rows = rows[rough[rows] > max(threshold, _MARGIN * rough[rows[0]]) * _MARGIN]
    if not len(rows):
        return []
    gradients = jacobian[rows].toarray().T
    variance = 1 - np.einsum("ij,ij->j", gradients, fit.gain.solve(gradients))
    exact = np.where(variance > _CRITICAL, size[rows] / np.sqrt(variance.clip(_CRITICAL)), 0)
    if exact.max() <= threshold:
        return []
    return [
        Suspect(int(rows[at]), float(exact[at]), float(fit.residuals[rows[at]] / variance[at]))
        for at in np.argsort(-exact)
        if exact[at] >= _ALIKE * exact.max()
    ]
