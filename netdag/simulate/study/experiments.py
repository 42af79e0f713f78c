"""One design's simulations: with the causal order given, and with it unknown."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from netdag.numerics.cells.moments import Moments
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.learners.problem import Problem
from netdag.numerics.solvers.lasso import ordered_lasso
from netdag.numerics.solvers.least_squares import refit
from netdag.settings.model import resolve
from netdag.simulate import (
    Accuracy,
    Simulation,
    cpdag_accuracy,
    dag_accuracy,
    held_out_log_likelihood,
    precision_error,
    roc,
    simulate,
    strongest_edges,
)
from netdag.simulate.study.kglasso import kglasso
from netdag.simulate.study.plan import REPEATS, RUN_TABLES, Design, designs_of
from netdag.steps.dependence.paper.estimate import solve
from netdag.steps.dependence.paper.noise import noise_variances
from netdag.steps.learn.step import run_learner
from netdag.util import notes
from netdag.util.arrays import Floats
from netdag.util.progress import progress

LEARNER_NAMES = {"ges": "GES", "pc": "PC", "ccdr": "CCDr"}
THRESHOLDS = np.linspace(0, 0.5, 30)
SETTINGS = resolve({"preset": "paper"})

Row = dict[str, object]


def run_design(size: str, name: str, files: Sequence[str | Path]) -> dict[str, pd.DataFrame]:
    """Return the tables `ordered`, `roc` and `unordered`, with rows for each seed and method."""
    design = designs_of(size)[name]
    # For the random DAGs the paper has blocks of 20 with a known order, and of 30 without.
    wider = design if design.dag else replace(design, block_size=design.block_size * 3 // 2)
    rows: dict[str, list[Row]] = {table: [] for table in RUN_TABLES}
    # On dependent cells the learners often meet their limits, which is part of the result.
    with notes.collect(quiet=True) as made:
        for seed in progress(range(REPEATS[size]), name):
            for table, row in chain(
                _ordered_rows(draw(design, files, seed), design),
                _unordered_rows(draw(wider, files, seed), wider),
            ):
                rows[table].append({"design": name, "seed": seed} | row)
    for message in made.warnings:
        notes.logger.info(message)
    if made.warnings:
        notes.warn(f"Some fits of {name} met a limit of their solver. Its log says which.")
    return {table: pd.DataFrame(content) for table, content in rows.items()}


def draw(design: Design, files: Sequence[str | Path], seed: int) -> Simulation:
    """Simulate a design. `files` are the edge lists of its real DAG and cell network, if any."""
    dag = None
    if files:
        edges, links = (pd.read_csv(file, usecols=[0, 1]).to_numpy(str) for file in files)
        dag = np.concatenate([edges + f".{copy}" for copy in range(design.copies)])
    return simulate(
        design.n_cells,
        design.n_genes,
        network=links if files else design.network,
        block_size=design.block_size,
        dag=dag,
        seed=seed,
    )


def _ordered_rows(truth: Simulation, design: Design) -> Iterator[tuple[str, Row]]:
    for method, coefficients, scores in _ordered_estimates(truth, design):
        kept = strongest_edges(coefficients, round(design.edges))
        yield "ordered", {"method": method, **_columns(dag_accuracy(kept, truth.dag)), **scores}
        counts = roc(coefficients, truth.dag, THRESHOLDS)
        for threshold, false, true in zip(THRESHOLDS, *counts, strict=True):
            yield "roc", {"method": method, "threshold": threshold, "FP": false, "TP": true}


def _ordered_estimates(truth: Simulation, design: Design) -> Iterator[tuple[str, Floats, Row]]:
    """Return each method's name, its B̂, and its scores that need no threshold."""
    centred, prior = _centred(truth), Prior.from_order(truth.order)
    noise = noise_variances(centred, truth.support, truth.order, truth.seed)
    descent, path = solve(centred, truth.support, noise)
    precision, coefficients = descent.precision(path.estimate), path.estimate.coefficients
    first = descent.precision(descent.first_round(path.chosen.penalty))
    scores: Row = {
        "test_log_likelihood": _refitted_score(truth, coefficients, precision),
        "precision_error": precision_error(precision, truth.precision),
        "precision_error_one_iteration": precision_error(first, truth.precision),
    }
    yield "BCD", coefficients, scores

    coefficients = ordered_lasso(centred.T @ centred, len(centred), prior.allowed, prior.required)
    score = _refitted_score(truth, coefficients, BlockPrecision.identity(len(centred)))
    yield "Baseline", coefficients, {"test_log_likelihood": score}

    if design.dag is None:
        fit = kglasso(centred, truth.support, truth.order, descent.precision_penalty)
        score, error = _score(truth, *fit), precision_error(fit[2], truth.precision)
        yield "KGLasso", fit[0], {"test_log_likelihood": score, "precision_error": error}


def _unordered_rows(truth: Simulation, design: Design) -> Iterator[tuple[str, Row]]:
    centred = _centred(truth)
    noise = noise_variances(centred, truth.support, None, truth.seed)
    descent, path = solve(centred, truth.support, noise)
    variants = {
        "raw": (centred.T @ centred, BlockPrecision.identity(len(centred))),
        "decorrelated": (path.estimate.gram, descent.precision(path.estimate)),
    }
    for learner, method in LEARNER_NAMES.items():
        for variant, (gram, precision) in variants.items():
            learned = run_learner(learner, Problem.of(Moments(gram, len(centred))), SETTINGS)
            row = _columns(cpdag_accuracy(learned.cpdag, truth.dag))
            row["test_log_likelihood"] = _refitted_score(truth, learned.dag, precision)
            yield "unordered", {"method": method, "variant": variant, **row}


def _centred(truth: Simulation) -> Floats:
    return truth.expression - truth.expression.mean(axis=0)


def _refitted_score(truth: Simulation, dag: np.ndarray, precision: BlockPrecision) -> float:
    whitened = precision.whiten(_centred(truth))
    return _score(truth, *refit(whitened.T @ whitened, dag, len(whitened)), precision)


def _score(
    truth: Simulation, coefficients: Floats, noise_variance: Floats, precision: BlockPrecision
) -> float:
    """Return the test log-likelihood over √(np), as the paper plots it."""
    test = truth.test_draw()
    return held_out_log_likelihood(test, coefficients, noise_variance, precision) / test.size**0.5


def _columns(accuracy: Accuracy) -> Row:
    return {
        "E": accuracy.edges,
        "FN": accuracy.false_negatives,
        "TP": accuracy.true_positives,
        "FDR": accuracy.fdr,
        "JI": accuracy.jaccard,
        "SHD": accuracy.shd,
    }
