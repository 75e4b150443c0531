"""Where to draw each bus."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

Places = NDArray[np.float64]  # x and y, a row for each node
_ROUNDS = 40


def projected(latitude: NDArray[np.float64], longitude: NDArray[np.float64]) -> Places:
    """The buses of one substation are pushed apart, so that each can be seen and clicked."""
    places = np.column_stack([longitude * np.cos(np.radians(latitude.mean())), latitude])
    room = (np.ptp(places, axis=0).max() or 1) * min(0.035, 0.35 / np.sqrt(len(places)))
    places += np.random.default_rng(0).normal(0, room / 100, places.shape)
    for _ in range(_ROUNDS // 4):
        first, second = KDTree(places).query_pairs(room, output_type="ndarray").T
        apart = places[first] - places[second]
        push = apart * (room / np.linalg.norm(apart, axis=1, keepdims=True) - 1) / 3
        np.add.at(places, first, push)
        np.add.at(places, second, -push)
    return places


@lru_cache(maxsize=16)
def computed(count: int, edges: tuple[tuple[int, int], ...]) -> Places:
    """Distances on the page as near as may be to the number of branches between two nodes."""
    if not edges:
        rows, columns = np.divmod(np.arange(count), np.ceil(np.sqrt(2 * count)))
        return np.column_stack([columns, -rows])
    graph = coo_array((np.ones(len(edges)), tuple(np.transpose(edges))), shape=(count, count))
    hops = shortest_path(graph.tocsr(), directed=False, unweighted=True).astype(np.float32)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # islands lie just apart
    places = _first_guess(hops)
    # Stress majorisation (Gansner, Koren and North, 2004), with near pairs weighing most.
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    pulls, total = weights * hops, weights.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        pushes = pulls / (cdist(places, places).astype(np.float32) + 1e-6)
        away = pushes.sum(axis=1, keepdims=True) * places - pushes @ places
        places = (places + 3 * (weights @ places + away) / total) / 4  # undamped, a pair swings
    return places.astype(float)


def _first_guess(hops: NDArray[np.float32]) -> NDArray[np.float32]:
    """Classical scaling on a few pivots, shaken so that no two nodes start in one place."""
    squared = hops[:, :: max(1, len(hops) // 50)] ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    axes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    places = axes[:, :2] * np.sqrt(sizes[:2])
    places *= hops.max() / np.ptp(places)
    return (places + np.random.default_rng(0).normal(0, 0.1, places.shape)).astype(np.float32)
