"""The three learners for any samples x variables array.

Each returns a CPDAG A, with A[i, j] = 1 alone for i → j and both entries 1 for i - j.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from netdag.numerics.cells.moments import Moments
from netdag.numerics.learners.problem import Problem
from netdag.settings.learners import LEARNERS
from netdag.util.arrays import Floats, Graph
from netdag.util.errors import NetdagError, nearest, some

MIN_SAMPLES = 4


def ges(
    X: ArrayLike,
    penalty: float | None = 1.0,
    *,
    refine: bool = False,
    restarts: int | None = 0,
    **options: Any,
) -> Graph:
    """Greedy equivalence search. Each edge costs `penalty`·ln n: 1 is BIC, None suits wide data.

    This is Chickering's algorithm. With `refine` it searches on from there, as the workflow does,
    and is much more accurate. With `restarts` it refines too, and then searches that many more
    times from perturbed orders. The other options are `max_parents` and `engine`.
    """
    return _learn("ges", X, penalty=penalty, refine=refine, restarts=restarts, **options)


def pc(X: ArrayLike, alpha: float | None = 0.05, **options: Any) -> Graph:
    """Order-independent PC with Fisher's z test at level `alpha`. None suits wide data.

    The options are `max_conditioning`, `max_tests` and `engine`.
    """
    return _learn("pc", X, alpha=alpha, **options)


def ccdr(X: ArrayLike, penalty: float | None = None, **options: Any) -> Graph:
    """CCDr, with the point on its path chosen by the cost that `ges` minimises.

    The one option is `max_parents`.
    """
    return _learn("ccdr", X, penalty=penalty, **options)


def _learn(name: str, table: ArrayLike, **options: Any) -> Graph:
    options = _checked_options(name, options)
    values = _as_matrix(table)
    gram = _checked_correlation(values, list(getattr(table, "columns", range(values.shape[1]))))
    learner = import_module(f"netdag.numerics.learners.{name}")
    return learner.learn(Problem.of(Moments(gram, len(values))), **options).cpdag


def _checked_options(name: str, options: dict[str, Any]) -> dict[str, Any]:
    """Validate the options as the learner's settings, and give them those settings' types."""
    known = [setting.removeprefix(f"{name}_") for setting in LEARNERS[name].model_fields]
    checked = {}
    for option, value in options.items():
        if option not in known:
            raise NetdagError(f"{name} has no option {option!r}. {nearest(option, known)}")
        setting = f"{name}_{option}"
        try:
            checked[option] = getattr(LEARNERS[name](**{setting: value}), setting)
        except ValidationError as error:
            raise NetdagError(f"{option} is {value!r}. {error.errors()[0]['msg']}.") from None
    return checked


def _as_matrix(table: Any) -> Floats:
    try:
        values = np.asarray(table.toarray() if hasattr(table, "toarray") else table)
        values = values.astype(
            np.float64, casting="unsafe" if values.dtype == object else "same_kind"
        )
    except (TypeError, ValueError) as error:
        raise NetdagError(f"X must be a table of real numbers only: {error}") from None
    if values.ndim != 2 or len(values) < MIN_SAMPLES or not values.shape[1]:
        raise NetdagError(
            f"X must be samples x variables, with at least {MIN_SAMPLES} rows and one column, "
            f"but its shape is {values.shape}."
        )
    return values


def _checked_correlation(values: Floats, names: Sequence[object]) -> Floats:
    def refuse(columns: ArrayLike, fault: str, cure: str) -> None:
        if at_fault := np.flatnonzero(columns).tolist():
            listed = some(names[column] for column in at_fault)
            raise NetdagError(f"These columns of X {fault}: {listed}. {cure}")

    refuse(~np.isfinite(values).all(axis=0), "hold NaN or infinity", "Fill or drop those values.")
    refuse(np.ptp(values, axis=0) == 0, "are constant", "Drop them.")
    centred = (values - values.mean(axis=0)) / np.ptp(values, axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    correlation = centred.T @ centred
    copies = (np.abs(correlation) > 1 - 1e-12).sum(axis=0) > 1
    refuse(copies, "are duplicates, up to scale and shift", "Keep one of each.")
    return correlation
