"""Least squares on many columns of 0 and 1, such as the perturbations of a screen."""

import numpy as np
from scipy import sparse

from netdag.numerics.cells.moments import column_space
from netdag.numerics.cells.tall import crossed
from netdag.util.arrays import Floats


def cause_effects(
    values: Floats | sparse.csr_array, design: Floats, members: sparse.csr_array
) -> Floats:
    """Causes x columns of `values`, beside the design. Causes that coincide share their effect."""
    basis = column_space(design)
    shared = members.T @ basis
    gram = (members.T @ members).toarray() - shared @ shared.T
    apart = crossed(members, values) - shared @ crossed(basis, values)
    return np.linalg.pinv(gram, 1e-9, hermitian=True) @ apart
