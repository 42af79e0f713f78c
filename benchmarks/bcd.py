"""The BCD path on 200 cells x 400 genes, beside the same loop on scikit-learn's solvers.

The peers share everything but the two solvers. Both warm-start the Lasso; the graphical Lasso takes
no warm start. The plain one calls `Lasso.fit` on the de-correlated data. The tuned one also hands
it the Gram matrix, and skips its input checks.
"""

import numpy as np
from sklearn.covariance import graphical_lasso
from sklearn.linear_model import Lasso

from benchmarks.common import cpu_seconds, record
from netdag.numerics.cells.precision import BlockPrecision
from netdag.numerics.graphs.prior import Prior
from netdag.numerics.solvers.graphical_lasso import Solution
from netdag.settings.paper import PaperSettings
from netdag.simulate import simulate
from netdag.steps.dependence.paper.descent import Descent
from netdag.steps.dependence.paper.noise import estimate_noise
from netdag.steps.dependence.paper.path import fit_path

SETTINGS = PaperSettings()


class ScikitLearnDescent(Descent):
    """For genes in causal order."""

    tuned = False

    def solve_blocks(self, covariances, start):
        penalty = self.precision_penalty / self.n_genes
        solutions = []
        for stack in covariances:
            # scikit-learn leaves the diagonal unpenalised, so that penalty is added to S.
            shifted = stack + penalty * np.eye(stack.shape[1])
            fitted, precision = np.swapaxes(
                [graphical_lasso(one, penalty) for one in shifted], 0, 1
            )
            solutions.append(Solution(precision, fitted - stack))
        self.latest = [matrix for solution in solutions for matrix in solution.precision]
        return solutions

    def fit_genes(self, gram, penalty, start=None):
        rows = np.split(
            np.arange(self.n_cells), np.cumsum([len(part) for part in self.latest])[:-1]
        )
        whitened = np.asfortranarray(BlockPrecision(rows, self.latest).whiten(self.expression))
        coefficients = np.array(start, order="F")
        for gene in range(1, self.n_genes):
            among = self.tuned and np.ascontiguousarray(gram[:gene, :gene])
            model = Lasso(
                penalty,
                fit_intercept=False,
                precompute=among,
                warm_start=True,
                copy_X=not self.tuned,
            )
            model.coef_ = coefficients[:gene, gene]
            model.fit(whitened[:, :gene], whitened[:, gene], check_input=not self.tuned)
            coefficients[:gene, gene] = model.coef_
        return coefficients


class TunedScikitLearnDescent(ScikitLearnDescent):
    tuned = True


def path_solver(kind, n_cells, n_genes):
    truth = simulate(n_cells, n_genes, network="toeplitz", seed=0)
    expression = (truth.expression - truth.expression.mean(axis=0))[:, truth.order]
    allowed = Prior.from_order(np.arange(n_genes)).allowed
    noise = estimate_noise(expression, truth.network, allowed, "natural", np.random.default_rng(0))
    descent = kind(expression, truth.network, allowed, noise, 0.01)
    return lambda: fit_path(descent, SETTINGS.path_length, SETTINGS.max_iterations)


def main():
    start_up, _ = cpu_seconds(lambda: path_solver(Descent, 100, 30)())
    ours = cpu_seconds(path_solver(Descent, 200, 400), repeats=3)
    kinds = {
        "scikit-learn, plain": ScikitLearnDescent,
        "scikit-learn, tuned": TunedScikitLearnDescent,
    }
    peers = {name: cpu_seconds(path_solver(kind, 200, 400)) for name, kind in kinds.items()}
    record(
        "bcd",
        [
            {
                "solvers": name,
                "CPU s": seconds,
                "times netdag's": seconds / ours[0],
                "chosen edges": path.chosen.n_edges,
                "chosen objective": f"{path.estimate.objective:.2f}",
            }
            for name, (seconds, path) in {"netdag": ours, **peers}.items()
        ],
        "The whole penalty path on 200 simulated cells and 400 genes. The peers are that loop on "
        "scikit-learn's solvers; the tuned one gets the Gram matrix and skips its input checks.",
        timed=True,
    )
    gaps = [
        abs(mine.trace[-1] / theirs.trace[-1] - 1)
        for _, path in peers.values()
        for mine, theirs in zip(ours[1].points, path.points, strict=False)
    ]
    print(f"Largest relative difference of the objectives along the path: {max(gaps):.1e}")
    print(f"Compiling or loading the kernels, not counted above: {start_up:.1f} CPU s")


if __name__ == "__main__":
    main()
