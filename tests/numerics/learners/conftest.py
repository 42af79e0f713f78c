from dataclasses import dataclass

import numpy as np
import pytest

from netdag.numerics.cells.moments import Moments
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.problem import Problem
from netdag.simulate import simulate


@dataclass
class Case:
    """Centred samples from a known DAG."""

    samples: np.ndarray
    dag: np.ndarray
    order: np.ndarray
    covariance: np.ndarray

    def fit(self, learner, prior=None, **options):
        prior = prior or Prior.none(len(self.dag))
        return learner.learn(
            Problem(Moments(self.samples.T @ self.samples, len(self.samples)), prior), **options
        )

    def gene_cost(self, gene, parents, penalty=1.0):
        design, values = self.samples[:, parents], self.samples[:, gene]
        residual = values - design @ np.linalg.lstsq(design, values)[0]
        return len(values) * np.log(residual.var()) + penalty * np.log(len(values)) * len(parents)

    def cost(self, dag, penalty=1.0):
        genes = range(len(dag))
        return sum(self.gene_cost(gene, np.flatnonzero(dag[:, gene]), penalty) for gene in genes)

    def arbitrary_prior(self, seed):
        """Forbidden and required edges that take no account of the truth."""
        rng, size = np.random.default_rng(seed), len(self.dag)
        required = Prior.from_order(rng.permutation(size)).allowed
        required &= rng.random((size, size)) < rng.choice([0, 0.1])
        allowed = Prior.none(size).allowed & (rng.random((size, size)) < rng.uniform(0.5, 1))
        return Prior(allowed | required, required)


@pytest.fixture
def draw():
    def case(n_cells, n_genes, n_edges, seed):
        truth = simulate(n_cells, n_genes, n_edges=n_edges, network="independent", seed=seed)
        effects = np.linalg.inv(np.eye(n_genes) - truth.coefficients)
        covariance = effects.T * truth.noise_variance @ effects
        centred = truth.expression - truth.expression.mean(axis=0)
        return Case(centred, truth.dag, truth.order, covariance)

    return case


@pytest.fixture
def exact_gram():
    """The covariance of unit-noise genes under the given {(source, target): effect}."""

    def gram(size, effects):
        coefficients = np.zeros((size, size))
        for edge, effect in effects.items():
            coefficients[edge] = effect
        total = np.linalg.inv(np.eye(size) - coefficients)
        return total.T @ total

    return gram
