"""Tests of many edges at once, which allow for what each move does to the others."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from netdag.numerics.counts.likelihood import NoisyFit
from netdag.numerics.graphs.paths import Edges, reaches
from netdag.numerics.graphs.prior import Prior
from netdag.util.arrays import Floats, Graph

_NEAR = 3.0
"""An edge whose test is further from the edge cost than this factor is left as it is."""


@dataclass(frozen=True)
class EdgeTests:
    """The cost around a fit as a quadratic in some `edges`, with all other parameters refitted.

    `swept` is the information after Gauss-Jordan steps on the fit's parameters. To add an edge
    lowers the cost by `values`² / its diagonal, which is the score statistic. For an edge of the
    fit, the diagonal is negative and that ratio is minus Wald's statistic.
    """

    edges: Edges
    values: Floats
    swept: Floats

    @classmethod
    def of(cls, fitted: NoisyFit, prior: Prior, edge_cost: float) -> "EdgeTests":
        """The weak edges of the fit, then the promising ones that it lacks."""
        information, dag = fitted.information, fitted.dag
        slopes, alone = fitted.latent.n_samples * fitted.slopes, information.of_each_edge()
        rough = np.where(prior.allowed & (dag == 0) & ~reaches(dag).T, slopes**2 / alone, 0).ravel()
        best = np.flatnonzero(rough > edge_cost / 4)
        best = best[np.argsort(-rough[best], kind="stable")[: 2 * len(dag)]]
        new = Edges(*np.divmod(best, len(dag)))

        inverse_root = lapack.strtri(information.root, lower=True)[0]
        of_new = blas.strmm(1.0, inverse_root, information.with_parameters(new).T, lower=True)
        of_own = inverse_root[:, : len(fitted.weights)]
        left = blas.strmv(inverse_root, fitted.descent, lower=True)
        weights, scores = fitted.weights + left @ of_own, slopes[new] - left @ of_new
        is_weak = weights**2 < _NEAR * edge_cost * np.einsum("ij,ij->j", of_own, of_own)
        is_weak &= ~prior.required[fitted.edges]
        unknown = alone[new] - np.einsum("ij,ij->j", of_new, of_new)
        promises = _NEAR * scores**2 > edge_cost * unknown

        new = Edges(*(ends[promises] for ends in new))
        both = np.hstack([-of_own[:, is_weak], of_new[:, promises]])
        swept, first = -(both.T @ both), is_weak.sum()
        swept[first:, first:] += information.among(new, new) + np.diag(1e-3 * alone[new])
        edges = (np.r_[own[is_weak], more] for own, more in zip(fitted.edges, new, strict=True))
        return cls(Edges(*edges), np.r_[weights[is_weak], scores[promises]], swept)

    def moves(self, dag: Graph, edge_cost: float, max_parents: int) -> list[tuple[int, int]]:
        """The edges to add or drop, each the best move after those before it."""
        (tails, heads), values, left = self.edges, self.values.copy(), np.diag(self.swept).copy()
        is_new, is_open = dag[self.edges] == 0, np.ones(len(values), dtype=bool)
        below, n_parents, moves = reaches(dag), dag.sum(axis=0), list[tuple[int, int]]()
        rows, pivots = np.empty((len(values),) * 2), np.empty(len(values))
        while is_open.any():
            gains = values**2 / left - np.where(is_new, edge_cost, -edge_cost)
            may = is_open & ~(is_new & (below[heads, tails] | (n_parents[heads] >= max_parents)))
            gains = np.where(may, gains, 0).round(6)
            if gains[move := int(gains.argmax())] <= 0:
                break
            done, tail, head = len(moves), tails[move], heads[move]
            row = self.swept[move] - rows[:done, move] / pivots[:done] @ rows[:done]
            rows[done], pivots[done], is_open[move] = row, row[move], False
            values -= row * values[move] / row[move]
            left -= np.where(is_open, row**2 / row[move], 0)
            n_parents[head] += 1 if is_new[move] else -1
            if is_new[move]:
                below[below[:, tail]] |= below[head]
            moves.append((tail, head))
        return moves
