"""The errors of effects whose guides lie in patches of a tissue, or of any graph of cells.

The variation of the cells is split into spatial scales. At each scale a gene has a variance, which
its residuals show, and an estimate has a share of its squared weights. The estimate's variance is
the sum of their products. Guides that are scattered at random need none of this, however smooth
the genes are.
"""

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import laplacian

from netdag.analyses.screens.regression import Regression
from netdag.numerics.cells.network import CellNetwork
from netdag.numerics.cells.precision import level_members
from netdag.numerics.variances import BY_CHANCE, satterthwaite
from netdag.util.arrays import Bools, Floats

CELLS_PER_TILE, TILES_PER_TILE = 4, 3
"""The smallest tile is about a cell's neighbours. Larger steps would blur the scales."""
BLUR_OF_TILES, BLUR_OF_OCTAVES = 2.5, 1.5
"""A patch and a gene's pattern both spill into smaller scales, which hides part of their overlap.
These factors on a gene's spatial variance make up for that in simulated smooth fields."""
LEAST_LEFT = 0.25
"""A scale's variance is unknown if the effects leave less than this share of it as residuals."""

_MOST_SUMS, _MOST_EIGENVECTORS = 50_000_000, 1500


class Scales:
    """The large scales are octaves of the Laplacian's spectrum on a graph of tiles. In a large
    tissue, the small ones are the differences between the nested tiles within those.

    `members` is cells x the smallest tiles, which are fewer for a `width` of very many genes.
    Without `between_parts`, the differences between the graph's connected parts are left to the
    replicates. `is_patchy` marks the perturbations, and then the guides, that are not scattered.
    """

    def __init__(
        self,
        network: CellNetwork,
        regression: Regression,
        columns: tuple[Floats, sparse.csr_array, sparse.csr_array],
        width: int,
        between_parts: bool,
    ) -> None:
        n_cells = len(network.labels)
        self._joins, links = _nested(network, min(n_cells // CELLS_PER_TILE, _MOST_SUMS // width))
        self.members, self._sizes = self._joins[0], [np.ones(n_cells)]
        for join in self._joins:
            self._sizes.append(join.T @ self._sizes[-1])
        self._vectors, self._octaves = _spectrum(links, self._sizes[-1], between_parts)
        counts = np.r_[-np.diff([len(one) for one in self._sizes[1:]]), self._octaves.sum(axis=0)]

        self._basis, causes, guides = (self.members.T @ one for one in columns)
        self._apart = causes.toarray() - self._basis @ (columns[1].T @ columns[0]).T
        weights = regression.weights(self._basis, causes, guides)
        used = self._by_scale(self._basis).sum(1) + self._by_scale(self._apart, weights[0]).sum(1)
        self._freedom, self._left = counts - used, 1 - used / np.maximum(counts, 1)
        self._weights = self._by_scale(np.hstack(weights)).T
        self._variances = np.r_[regression.variances, regression.guide_variances]
        over_chance = self._weights * n_cells / self._variances[:, None]
        self._is_heavy = special.chdtrc(counts, over_chance) * over_chance.size < BY_CHANCE
        self.is_patchy = self._is_heavy.any(axis=1)

    def _by_scale(self, totals: Floats, others: Floats | None = None) -> Floats:
        """Scales x columns: the sums of squares, or of products, from the smallest tiles' sums."""
        both, sums = np.array([totals] if others is None else [totals, others]), []
        for level, sizes in enumerate(self._sizes[1:]):
            both = np.array([self._joins[level].T @ one for one in both]) if level else both
            sums.append(np.einsum("t,tc,tc->c", 1 / sizes, both[0], both[-1]))
        waves = [self._vectors.T @ (one / np.sqrt(sizes)[:, None]) for one in both]
        return np.vstack([-np.diff(sums, axis=0), self._octaves.T @ (waves[0] * waves[-1])])

    def errors(
        self, totals: Floats, on_basis: Floats, effects: Floats, pooled: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """The variances, their degrees of freedom, and the rows for which they can be known.

        `totals` are the genes' sums in the smallest tiles. Scattered rows get a variance of 0.
        """
        squares = self._by_scale(totals - self._basis @ on_basis - self._apart @ effects)
        is_known = (self._left > LEAST_LEFT) & (self._freedom > 0.5)
        weights, least = self._weights[self.is_patchy], pooled
        terms = [(np.outer(self._variances[self.is_patchy] - weights.sum(axis=1), pooled), np.inf)]
        for scale, freedom in enumerate(self._freedom):
            if is_known[scale]:
                blur = BLUR_OF_TILES if scale < len(self._joins) - 1 else BLUR_OF_OCTAVES
                excess = blur * (squares[scale] / freedom - pooled) / self._left[scale]
                # Neighbours are alike, so a larger scale has no less variance than a smaller one.
                least = np.maximum(least, pooled + excess)
            terms.append((np.outer(weights[:, scale], least), max(freedom, 1)))
        variances = np.zeros((len(self._weights), len(pooled)))
        degrees = np.full(variances.shape, np.inf)
        variances[self.is_patchy], degrees[self.is_patchy] = satterthwaite(terms)
        return variances, degrees, ~self._is_heavy[:, ~is_known].any(axis=1)


def _nested(network: CellNetwork, n_tiles: int) -> tuple[list[sparse.csr_array], sparse.csr_array]:
    """Cells x tiles, then those x larger tiles, and so on. Also the links between the last tiles.

    No tile spans two connected parts, but the cells without any link form one.
    """
    joins: list[sparse.csr_array] = []
    links, parts = network.links, np.where(network.sizes[network.labels] > 1, network.labels + 1, 0)
    assert links is not None
    while not joins or (links.nnz and len(parts) > _MOST_EIGENVECTORS):
        tiles = CellNetwork(0 * parts, links).tiles(max(n_tiles, 1))
        keys, codes = np.unique(parts * len(parts) + tiles, return_inverse=True)
        joins.append(members := level_members(codes))
        links, parts = sparse.csr_array(members.T @ links @ members), keys // len(parts)
        links = sparse.csr_array(sparse.triu(links, 1) + sparse.tril(links, -1))
        n_tiles = int(np.count_nonzero(np.diff(links.indptr))) // TILES_PER_TILE
    return joins, links


def _spectrum(
    links: sparse.csr_array, sizes: Floats, between_parts: bool
) -> tuple[Floats | sparse.csr_array, sparse.csr_array]:
    """The eigenvectors, and the octave of each, from the smallest scale to the connected parts."""
    values, vectors = np.zeros(len(sizes)), sparse.eye_array(len(sizes), format="csr")
    if links.nnz:
        scaled = laplacian(links.toarray()) / np.sqrt(np.outer(sizes, sizes))
        values, vectors = np.linalg.eigh(scaled)
    octaves, varies = np.zeros(len(sizes), int), values > 1e-10 * values.max()
    octaves[varies] = -1 - np.log2(values[varies] / values[varies].min(initial=np.inf)).astype(int)
    members = level_members(np.unique(octaves, return_inverse=True)[1])
    return vectors, members if between_parts else members[:, :-1]
