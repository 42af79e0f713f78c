"""K-means on the directions of sparse or dense profiles, which splits a large cell type."""

from functools import partial

import numpy as np

from netdag.numerics.cells.tall import Tall, steps
from netdag.util.arrays import Floats, Ints
from netdag.util.compiled import kernel
from netdag.util.parallel import in_parallel

MOST_CLUSTERS = 16
_STEPS = 8
"""The parts need only keep related cells together, which the first few steps achieve."""


def k_means(profiles: Tall, cells: Ints, n_clusters: int, seed: int) -> Ints:
    """Lloyd's steps on some rows at unit length, from random ones. They are never all copied."""
    labels, scales = np.full(len(cells), -1), np.empty(len(cells), np.float32)
    members = np.eye(n_clusters + 1, n_clusters, dtype=np.float32)

    def reassign(centres: np.ndarray, step: slice) -> Floats:
        """Give some cells their nearest centre. Returns the change in the clusters' sums."""
        own, before = cells[step], labels[step].copy()
        if before[0] < 0:
            scales[step] = _inverse_lengths(profiles[own])
        nearness = _times(profiles, own, centres) * scales[step, None]
        nearness -= np.vecdot(centres.T, centres.T) / 2
        labels[step] = nearness.argmax(axis=1)
        moved = np.flatnonzero(labels[step] != before)
        changes = (members[labels[step]] - members[before]) * scales[step, None]
        return profiles[own[moved]].T @ changes[moved]

    first = profiles[np.random.default_rng(seed).choice(cells, n_clusters, replace=False)]
    centres, sums = first.T @ np.diag(_inverse_lengths(first)), np.zeros(1)
    for _ in range(1 + _STEPS):
        in_single = np.ascontiguousarray(centres, np.float32)
        sums = sum(in_parallel(partial(reassign, in_single), steps(len(cells))), sums)
        sizes = np.bincount(labels, minlength=n_clusters)
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    return labels


def _inverse_lengths(rows: Tall) -> Floats:
    return 1 / np.sqrt(np.maximum((rows**2).sum(axis=1), 1e-30))


def _times(profiles: Tall, cells: Ints, centres: np.ndarray) -> np.ndarray:
    if isinstance(profiles, np.ndarray):
        return profiles[cells] @ centres
    # A full set of columns fills the processor's vectors.
    padded = np.pad(centres, ((0, 0), (0, MOST_CLUSTERS - centres.shape[1])))
    entries = profiles.data, profiles.indices, profiles.indptr[cells], profiles.indptr[cells + 1]
    return _sparse_times(*entries, padded)[:, : centres.shape[1]]


@kernel
def _sparse_times(
    data: np.ndarray, genes: np.ndarray, starts: np.ndarray, ends: np.ndarray, dense: np.ndarray
) -> np.ndarray:
    """Four entries at a time share the loads and stores of their row's sums."""
    sums, width = np.zeros((len(starts), dense.shape[1]), np.float32), np.uint64(dense.shape[1])
    for row in range(len(starts)):
        own, at = data[starts[row] : ends[row]], genes[starts[row] : ends[row]]
        for first in range(0, len(own) - 3, 4):
            a, b, c, d = own[first], own[first + 1], own[first + 2], own[first + 3]
            i, j = np.uint64(at[first]), np.uint64(at[first + 1])
            k, m = np.uint64(at[first + 2]), np.uint64(at[first + 3])
            for to in range(width):
                halfway = sums[row, to] + a * dense[i, to] + b * dense[j, to]
                sums[row, to] = halfway + c * dense[k, to] + d * dense[m, to]
        for entry in range(len(own) - len(own) % 4, len(own)):
            for to in range(width):
                sums[row, to] += own[entry] * dense[at[entry], to]
    return sums
