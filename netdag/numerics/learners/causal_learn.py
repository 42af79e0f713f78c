"""causal-learn's GES and PC, as reference engines."""

from importlib import import_module
from types import ModuleType

import numpy as np

from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.problem import Problem
from netdag.util.arrays import Floats, Graph
from netdag.util.errors import NetdagError


def ges(problem: Problem, penalty: float) -> Graph:
    engine = _engine("ScoreBased.GES", "ges_engine", problem)
    found = engine.ges(cov=problem.correlation, n=problem.n_samples, lambda_value=penalty / 2)
    return graph_from_endpoints(found["G"].graph)


def pc(problem: Problem, alpha: float, max_conditioning: int) -> Graph:
    """The graph as causal-learn gives it, which may hold a directed cycle."""
    engine = _engine("ConstraintBased.PC", "pc_engine", problem)
    samples = samples_with_gram(problem.correlation, problem.n_samples)
    try:
        found = engine.pc(samples, alpha, max_k=max_conditioning, show_progress=False)
    except ValueError as error:
        raise NetdagError(
            f"causal-learn's PC failed ({error}). It cannot test collinear or constant genes. "
            "Set pc_engine to 'netdag'."
        ) from error
    return graph_from_endpoints(found.G.graph)


def graph_from_endpoints(endpoints: np.ndarray) -> Graph:
    """causal-learn marks the tail of an edge from i to j by -1 at [i, j]."""
    return (endpoints == -1).astype(np.int8)


def samples_with_gram(gram: Floats, n_samples: int) -> Floats:
    """An n x p array with centred columns and this Gram matrix, whose rank must be under n."""
    rank = min(len(gram), n_samples - 1)
    values, vectors = np.linalg.eigh(gram)
    root = vectors[:, -rank:] * np.sqrt(values[-rank:].clip(min=0))
    # These cosines are orthonormal, and orthogonal to the constant.
    angles = np.outer(np.arange(n_samples) + 0.5, np.arange(1, rank + 1)) * np.pi / n_samples
    return np.sqrt(2 / n_samples) * np.cos(angles) @ root.T


def _engine(module: str, setting: str, problem: Problem) -> ModuleType:
    prior = problem.prior
    if prior.required.any() or (prior.allowed != Prior.none(problem.n_genes).allowed).any():
        raise NetdagError(
            "The causal-learn engine cannot honour regulators, tiers, an order, or forbidden or "
            f"required edges. Set {setting} to 'netdag', or leave the prior knowledge out."
        )
    try:
        return import_module(f"causallearn.search.{module}")
    except ImportError as error:
        raise NetdagError(
            f"{setting} is 'causal-learn', but that package cannot be imported ({error}). "
            f"Run 'pip install causal-learn', or set {setting} to 'netdag'."
        ) from error
